//! glTF and GLB: the meshes of the default scene, in their rest pose.

use std::path::Path;

use base64::Engine;
use glam::{DAffine3, Mat4, Vec3};
use gltf::accessor::{DataType, Dimensions};
use gltf::mesh::Mode;
use gltf::{Accessor, Document, Gltf, Node, Semantic, buffer};

use super::{SceneParts, Soup};
use crate::formats::files::{Files, required, unescape};
use crate::mesh::MAX_TRIANGLES;

const COMPRESSIONS: [&str; 4] =
    ["KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression", "KHR_mesh_quantization"];

pub(super) fn read(bytes: &[u8], path: &Path, files: Files) -> Result<Vec<Soup>, String> {
    let Gltf { document, mut blob } = parse(bytes)?;
    let mut buffers = Vec::new();
    for buffer in document.buffers() {
        let data = match buffer.source() {
            buffer::Source::Bin => blob.take().ok_or("its binary chunk is missing")?,
            buffer::Source::Uri(uri) => read_uri(uri, path, files)?,
        };
        if data.len() < buffer.length() {
            let (index, length) = (buffer.index(), buffer.length());
            return Err(format!("buffer {index} is cut short: it has {} of {length} bytes", data.len()));
        }
        buffers.push(data);
    }
    let mut parts = SceneParts::default();
    for node in document.default_scene().or(document.scenes().next()).ok_or("it has no scene")?.nodes() {
        read_node(&node, DAffine3::IDENTITY, 0, &buffers, &mut parts)?;
    }
    Ok(parts.soups)
}

fn parse(bytes: &[u8]) -> Result<Gltf, String> {
    let unusable = |error: gltf::Error| format!("it is not whole, valid glTF: {error}");
    let Gltf { document, blob } = match bytes {
        [b'g', b'l', b'T', b'F', _, _, _, _, a, b, c, d, ..]
            if !(12..=bytes.len()).contains(&(u32::from_le_bytes([*a, *b, *c, *d]) as usize)) =>
        {
            return Err("the file is cut short, or its header gives a wrong length".into());
        }
        [b'g', b'l', b'T', b'F', ..] => Gltf::from_slice_without_validation(bytes),
        _ => Gltf::from_slice_without_validation(crate::formats::decode_text(bytes).as_bytes()),
    }
    .map_err(unusable)?;
    let mut json = document.into_json();
    if let Some(name) = json.extensions_required.iter().find(|name| COMPRESSIONS.contains(&name.as_str())) {
        return Err(format!("it needs {name}, which is not supported; export it uncompressed"));
    }
    // Other extensions are about looks, not shape.
    json.extensions_required.clear();
    // The validator of `gltf` indexes by these before it checks them, and would panic.
    let mut attributes =
        json.meshes.iter().flat_map(|mesh| &mesh.primitives).flat_map(|primitive| primitive.attributes.values());
    if attributes.any(|accessor| accessor.value() >= json.accessors.len()) {
        return Err("a mesh names an accessor that does not exist".into());
    }
    Ok(Gltf { document: Document::from_json(json).map_err(unusable)?, blob })
}

fn read_uri(uri: &str, path: &Path, files: Files) -> Result<Vec<u8>, String> {
    if let Some((_, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,")) {
        return base64::engine::general_purpose::STANDARD
            .decode(data)
            .map_err(|error| format!("an embedded buffer is damaged: {error}"));
    }
    let file = path.with_file_name(unescape(uri));
    required(files, &file).map_err(|cause| format!("its buffer {} cannot be read: {cause}", file.display()))
}

/// Whether an accessor has one of the given forms and can be read. The reader of `gltf` checks none of this.
fn check(accessor: &Accessor, dimensions: Dimensions, types: &[DataType]) -> Result<(), String> {
    let fits = |view: buffer::View, offset: usize, count: usize, size: usize| {
        let stride = view.stride().unwrap_or(size);
        let end =
            count.checked_sub(1).and_then(|last| last.checked_mul(stride)?.checked_add(offset)?.checked_add(size));
        stride >= size
            && end.is_some_and(|end| end <= view.length())
            && view.offset().checked_add(view.length()).is_some_and(|end| end <= view.buffer().length())
    };
    let is_usable = accessor.dimensions() == dimensions
        && types.contains(&accessor.data_type())
        && (1..=3 * MAX_TRIANGLES).contains(&accessor.count())
        && accessor.view().is_none_or(|view| fits(view, accessor.offset(), accessor.count(), accessor.size()))
        && accessor.sparse().is_none_or(|sparse| {
            let (indices, values) = (sparse.indices(), sparse.values());
            fits(indices.view(), indices.offset(), sparse.count(), indices.index_type().size())
                && fits(values.view(), values.offset(), sparse.count(), accessor.size())
        });
    if is_usable { Ok(()) } else { Err(format!("accessor {} has the wrong type or size", accessor.index())) }
}

fn read_node(
    node: &Node,
    parent: DAffine3,
    depth: usize,
    buffers: &[Vec<u8>],
    parts: &mut SceneParts,
) -> Result<(), String> {
    parts.enter_node(depth)?;
    let pose = parent * DAffine3::from_mat4(Mat4::from_cols_array_2d(&node.transform().matrix()).as_dmat4());
    if let Some(mesh) = node.mesh() {
        let mut soup = Soup::named(node.name().or(mesh.name()).unwrap_or_default());
        for primitive in mesh.primitives() {
            let (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan, Some(accessor)) =
                (primitive.mode(), primitive.get(&Semantic::Positions))
            else {
                continue;
            };
            check(&accessor, Dimensions::Vec3, &[DataType::F32])?;
            if let Some(indices) = primitive.indices() {
                check(&indices, Dimensions::Scalar, &[DataType::U8, DataType::U16, DataType::U32])?;
            }
            let reader = primitive.reader(|buffer| buffers.get(buffer.index()).map(Vec::as_slice));
            let positions: Vec<Vec3> =
                reader.read_positions().into_iter().flatten().take(accessor.count()).map(Vec3::from).collect();
            let indices: Vec<u32> = match reader.read_indices() {
                Some(indices) => indices.into_u32().take(3 * MAX_TRIANGLES).collect(),
                None => (0..positions.len() as u32).collect(),
            };
            if indices.iter().any(|&index| index as usize >= positions.len()) {
                return Err(format!("mesh {} names a vertex that does not exist", mesh.index()));
            }
            let corners = |last: usize| match primitive.mode() {
                Mode::TriangleStrip => Some([last - 2 + last % 2, last - 1 - last % 2, last]),
                Mode::TriangleFan => Some([0, last - 1, last]),
                _ => (last % 3 == 2).then(|| [last - 2, last - 1, last]),
            };
            let first = soup.positions.len() as u32;
            soup.triangles.extend(
                (2..indices.len()).filter_map(corners).map(|corners| corners.map(|corner| first + indices[corner])),
            );
            soup.positions.extend(positions);
        }
        parts.add(soup, pose)?;
    }
    node.children().try_for_each(|child| read_node(&child, pose, depth + 1, buffers, parts))
}
