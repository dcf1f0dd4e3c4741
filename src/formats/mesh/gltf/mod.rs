//! glTF 2.0 and GLB: the meshes of the default scene, as they show before any animation plays.

mod accessor;
mod json;
mod primitive;

use std::path::Path;

use glam::{DAffine3, DMat4, DVec3, Vec3};

use super::Contents;
use super::soup::{MAX_DEPTH, Materials, SceneParts, Soup};
use crate::formats::decode_text;
use crate::formats::files::Files;
use accessor::Buffers;
use json::{Attributes, Node, Preamble, Root, item, pose_from};
use primitive::Deformation;

/// The extensions that bear on shape, and are read.
const READ: [&str; 4] = ["EXT_mesh_gpu_instancing", "KHR_mesh_quantization", "KHR_node_visibility", "CESIUM_RTC"];
/// An extension with one of these words in its name leaves the triangles as they are.
const HARMLESS: &str = "material materials texture textures image lights techniques blend animation audio xmp \
    interactivity hoverability selectability physics features metadata manifold lod outline";

pub(super) fn read(bytes: &[u8], path: &Path, files: Files) -> Result<Contents, String> {
    let (text, chunk) = if bytes.starts_with(b"glTF") { chunks(bytes)? } else { (bytes, None) };
    let root = parse(decode_text(text).trim_end_matches('\0'))?;
    let mut parents = vec![None; root.nodes.len()];
    for (parent, node) in root.nodes.iter().enumerate() {
        for &child in &node.children {
            parents.get_mut(child).into_iter().for_each(|known| *known = Some(parent));
        }
    }
    let tops = match root.scene {
        Some(scene) => item(&root.scenes, scene, "scene")?,
        None => root.scenes.iter().find(|scene| !scene.nodes.is_empty()).ok_or("it has no scene")?,
    };
    let origin = root.extensions.origin.as_ref().map_or(DVec3::ZERO, |origin| origin.center.into());
    let mut reader = Reader {
        root: &root,
        buffers: Buffers::new(&root, chunk, path, files),
        origin: DAffine3::from_translation(origin),
        parents,
        materials: Materials::default(),
        parts: SceneParts::default(),
    };
    tops.nodes.iter().try_for_each(|&node| reader.read_node(node, reader.origin, 0))?;
    Ok(Contents::new(reader.parts.soups, Vec3::Y))
}

fn other_version(version: &str) -> String {
    format!("it is glTF {version:.20}, and only version 2 is read; convert it, or export it again")
}

/// The JSON of a GLB file, and its binary chunk.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), String> {
    const CUT_SHORT: &str = "the file is cut short, or its header gives a wrong length";
    let word = |bytes: &[u8], at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    match word(bytes, 4).ok_or(CUT_SHORT)? {
        2 => {}
        version => return Err(other_version(&format!("{version}.0"))),
    }
    let mut rest = word(bytes, 8).and_then(|length| bytes.get(12..length)).ok_or(CUT_SHORT)?;
    let (mut json, mut binary) = (None, None);
    while let Some((header, body)) = rest.split_at_checked(8) {
        let (chunk, after) = word(header, 0).and_then(|length| body.split_at_checked(length)).ok_or(CUT_SHORT)?;
        match &header[4..] {
            b"JSON" => json = json.or(Some(chunk)),
            b"BIN\0" => binary = binary.or(Some(chunk)),
            _ => {}
        }
        rest = after;
    }
    Ok((json.ok_or("it has no JSON chunk")?, binary))
}

fn parse(text: &str) -> Result<Root, String> {
    let unusable = |error: serde_json::Error| format!("it is not whole, valid glTF: {error}");
    let version = serde_json::from_str::<Preamble>(text).map_err(unusable)?.asset.version;
    let version = version.as_str().map_or_else(|| version.to_string(), String::from);
    if version.starts_with(|digit: char| digit.is_ascii_digit() && digit != '2') {
        return Err(other_version(&version));
    }
    let root: Root = serde_json::from_str(text).map_err(unusable)?;
    let is_harmless =
        |name: &str| name.split('_').any(|word| HARMLESS.split_whitespace().any(|harmless| harmless == word));
    match root.extensions_required.iter().find(|name| !READ.contains(&name.as_str()) && !is_harmless(name)) {
        Some(name) if name.contains("compression") => {
            Err(format!("it needs {name:.80}, which is not supported; export it uncompressed"))
        }
        Some(name) => Err(format!("it needs {name:.80}, which is not supported and may change its shape")),
        None => Ok(root),
    }
}

struct Reader<'a> {
    root: &'a Root,
    buffers: Buffers<'a>,
    /// The pose of the whole scene.
    origin: DAffine3,
    parents: Vec<Option<usize>>,
    materials: Materials<Option<i64>>,
    parts: SceneParts,
}

impl Reader<'_> {
    fn read_node(&mut self, index: usize, parent: DAffine3, depth: usize) -> Result<(), String> {
        self.parts.enter_node(depth)?;
        let node = item(&self.root.nodes, index, "node")?;
        if node.extensions.visibility.as_ref().is_some_and(|visibility| visibility.visible == Some(false)) {
            return Ok(());
        }
        let pose = parent * node.pose();
        if let Some(mesh) = node.mesh {
            self.read_mesh(mesh, node, pose)?;
        }
        node.children.iter().try_for_each(|&child| self.read_node(child, pose, depth + 1))
    }

    fn read_mesh(&mut self, index: usize, node: &Node, pose: DAffine3) -> Result<(), String> {
        let mesh = item(&self.root.meshes, index, "mesh")?;
        let joints = node.skin.map_or(Ok(Vec::new()), |skin| self.joints(skin))?;
        // A skin puts its vertices straight into the world, whatever the pose of its node.
        let [inner, outer] = if joints.is_empty() { [DAffine3::IDENTITY, pose] } else { [pose, DAffine3::IDENTITY] };
        let deformation = Deformation { weights: node.weights.as_ref().unwrap_or(&mesh.weights), joints, pose: inner };
        let mut soup = Soup::named(node.name.as_deref().or(mesh.name.as_deref()).unwrap_or_default());
        for primitive in &mesh.primitives {
            soup.material = self.materials.number(primitive.material);
            primitive::read(primitive, &deformation, &self.buffers, &self.parts, &mut soup)?;
        }
        let Some(instancing) = &node.extensions.instancing else { return self.parts.add(soup, outer) };
        for instance in self.instances(&instancing.attributes, soup.triangles.len())? {
            self.parts.enter_node(0)?;
            self.parts.add(soup.clone(), outer * instance)?;
        }
        Ok(())
    }

    /// The poses, within their node, of the instances of a mesh of so many `triangles`.
    fn instances(&self, attributes: &Attributes, triangles: usize) -> Result<Vec<DAffine3>, String> {
        let vectors = |name: &str| attributes.get(name).map(|&index| self.buffers.accessor::<3>(index)).transpose();
        let (translations, scales) = (vectors("TRANSLATION")?, vectors("SCALE")?);
        let rotations = attributes.get("ROTATION").map(|&index| self.buffers.accessor::<4>(index)).transpose()?;
        let counts = attributes.values().map(|&index| Ok(item(&self.root.accessors, index, "accessor")?.count));
        let counts = counts.collect::<Result<Vec<_>, String>>()?;
        let count = counts.first().copied().unwrap_or(1);
        if counts.iter().any(|&other| other != count) {
            return Err("the attributes of a node's instances differ in their counts".into());
        }
        self.parts.check_room(count.saturating_mul(triangles.max(16)))?;
        let pose = |index: usize| {
            let [translation, scale] = [&translations, &scales].map(|all| all.as_ref()?.get(index));
            pose_from(translation.unwrap_or_default(), rotations.as_ref().and_then(|all| all.get(index)), scale)
        };
        Ok((0..count).map(pose).collect())
    }

    /// For each joint of a skin, from the mesh to the world.
    fn joints(&self, skin: usize) -> Result<Vec<DAffine3>, String> {
        let skin = item(&self.root.skins, skin, "skin")?;
        let binds = skin.inverse_bind_matrices.map(|index| self.buffers.accessor::<16>(index)).transpose()?;
        let joint = |(place, &node): (usize, &usize)| {
            let bind = binds.as_ref().map(|binds| binds.get(place).ok_or("a skin has too few matrices")).transpose()?;
            let mut pose =
                bind.map_or(DAffine3::IDENTITY, |columns| DAffine3::from_mat4(DMat4::from_cols_array(&columns)));
            let mut next = Some(node);
            for _ in 0..=MAX_DEPTH {
                let Some(node) = next else { return Ok(self.origin * pose) };
                pose = item(&self.root.nodes, node, "node")?.pose() * pose;
                next = self.parents[node];
            }
            Err(format!("its joints form a loop, or are nested more than {MAX_DEPTH} deep"))
        };
        skin.joints.iter().enumerate().map(joint).collect()
    }
}
