//! MagicaVoxel files: their models, palette and scene graph.
//!
//! The reader is the crate's own, so that a fault is named with its chunk and no declared size is
//! trusted.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec3, IVec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::BoxModel;
use crate::dissection::{Block, BoxGrid, DissectionError, MAX_COORDINATE};

const MAX_MODEL_WIDTH: i32 = 256;
/// The most nodes and voxels of a scene, with each instance counted.
const MAX_NODES: usize = 1 << 18;
const MAX_VOXELS: usize = 1 << 26;

struct Bytes<'a>(&'a [u8]);

type Attributes<'a> = FxHashMap<&'a [u8], &'a [u8]>;

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], String> {
        self.0
            .split_off(..count)
            .ok_or_else(|| format!("is cut short: {count} more bytes are needed, and {} are left", self.0.len()))
    }

    fn int(&mut self) -> Result<i32, String> {
        self.take(4).map(|bytes| i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
    }

    fn count(&mut self) -> Result<usize, String> {
        Ok(self.int()? as u32 as usize)
    }

    fn text(&mut self) -> Result<&'a [u8], String> {
        self.count().and_then(|length| self.take(length))
    }

    fn attributes(&mut self) -> Result<Attributes<'a>, String> {
        (0..self.count()?).map(|_| Ok((self.text()?, self.text()?))).collect()
    }
}

enum Node {
    Transform { child: i32, layer: i32, is_hidden: bool, pose: DAffine3 },
    Group(Vec<i32>),
    Shape(usize),
}

#[derive(Default)]
struct Scene<'a> {
    size: Option<IVec3>,
    models: Vec<(IVec3, &'a [[u8; 4]])>,
    palette: Option<&'a [[u8; 4]]>,
    nodes: FxHashMap<i32, Node>,
    hidden_layers: FxHashSet<i32>,
}

fn is_hidden(attributes: &Attributes) -> bool {
    attributes.get(&b"_hidden"[..]).is_some_and(|flag| flag == b"1")
}

/// The pose that a keyframe of a transform gives.
fn pose(keyframe: &Attributes) -> Option<DAffine3> {
    let numbers = |key: &[u8], default: &'static [u8]| -> Option<Vec<i32>> {
        let text = str::from_utf8(keyframe.get(key).copied().unwrap_or(default)).ok()?;
        text.split_whitespace().map(|word| word.parse().ok()).collect()
    };
    let ([turn], shift): ([i32; 1], [i32; 3]) =
        (numbers(b"_r", b"4")?.try_into().ok()?, numbers(b"_t", b"0 0 0")?.try_into().ok()?);
    // Two bits for where each of the first two rows has its entry, then a bit for each row's sign.
    let [first, second] = Some([turn as usize & 3, turn as usize >> 2 & 3]).filter(|&[a, b]| a != b && a.max(b) < 3)?;
    let row = |row: usize| {
        DVec3::AXES[[first, second, 3 - first - second][row]] * if turn >> (4 + row) & 1 == 1 { -1.0 } else { 1.0 }
    };
    let rotation = DMat3::from_cols(row(0), row(1), row(2)).transpose();
    Some(DAffine3::from_mat3_translation(rotation, IVec3::from(shift).as_dvec3()))
}

impl<'a> Scene<'a> {
    fn read_chunk(&mut self, kind: &[u8], mut content: Bytes<'a>) -> Result<(), String> {
        match kind {
            b"SIZE" => {
                let size = IVec3::new(content.int()?, content.int()?, content.int()?);
                if size.min_element() <= 0 || size.max_element() > MAX_MODEL_WIDTH {
                    return Err(format!("declares the size {size}; each side must be from 1 to {MAX_MODEL_WIDTH}"));
                }
                self.size = Some(size);
            }
            b"XYZI" => {
                let (size, count) = (self.size.take().ok_or("has no SIZE before it")?, content.count()?);
                let voxels = content.take(count.saturating_mul(4))?.as_chunks().0;
                let is_outside = |&[x, y, z, _]: &[u8; 4]| IVec3::new(x.into(), y.into(), z.into()).cmpge(size).any();
                if let Some(index) = voxels.iter().position(is_outside) {
                    return Err(format!("has voxel {index} outside the size {size}"));
                }
                self.models.push((size, voxels));
            }
            b"RGBA" => self.palette = Some(content.take(4 * 256)?.as_chunks().0),
            b"LAYR" => {
                let (layer, attributes) = (content.int()?, content.attributes()?);
                if is_hidden(&attributes) {
                    self.hidden_layers.insert(layer);
                }
            }
            b"nTRN" | b"nGRP" | b"nSHP" => {
                let (id, attributes) = (content.int()?, content.attributes()?);
                // Of an animation, the first keyframe is read.
                let node = match kind {
                    b"nTRN" => {
                        let (child, _, layer, keyframes) =
                            (content.int()?, content.int()?, content.int()?, content.count()?);
                        let keyframe = if keyframes > 0 { content.attributes()? } else { Attributes::default() };
                        let pose = pose(&keyframe).ok_or("has an unusable rotation or translation")?;
                        Node::Transform { child, layer, is_hidden: is_hidden(&attributes), pose }
                    }
                    b"nGRP" => Node::Group((0..content.count()?).map(|_| content.int()).collect::<Result<_, _>>()?),
                    _ if content.count()? == 0 => Node::Group(Vec::new()),
                    _ => Node::Shape(content.count()?),
                };
                self.nodes.insert(id, node);
            }
            _ => {}
        }
        Ok(())
    }

    /// Each model that shows, with the pose of its own coordinates.
    fn instances(&self) -> Result<Vec<(usize, DAffine3)>, String> {
        if self.nodes.is_empty() {
            // With no scene, the models stand in a row.
            let starts =
                self.models.iter().scan(0.0, |x, model| Some(std::mem::replace(x, *x + f64::from(model.0.x) + 1.0)));
            return Ok(starts.map(|x| DAffine3::from_translation(DVec3::X * x)).enumerate().collect());
        }
        let (mut instances, mut open, mut visits) = (Vec::new(), vec![(0, DAffine3::IDENTITY)], 0);
        while let Some((id, outer)) = open.pop() {
            visits += 1;
            match self.nodes.get(&id).ok_or_else(|| format!("its scene names node {id}, which it does not have"))? {
                _ if visits + open.len() > MAX_NODES => {
                    return Err(format!(
                        "its scene goes round in a loop at node {id}, or has more than {MAX_NODES} nodes"
                    ));
                }
                Node::Transform { layer, is_hidden, .. } if *is_hidden || self.hidden_layers.contains(layer) => {}
                Node::Transform { child, pose, .. } => open.push((*child, outer * *pose)),
                Node::Group(children) => open.extend(children.iter().rev().map(|&child| (child, outer))),
                Node::Shape(model) => {
                    let missing = || format!("node {id} names model {model}, which the file does not have");
                    let (size, _) = *self.models.get(*model).ok_or_else(missing)?;
                    instances.push((*model, outer * DAffine3::from_translation(-(size / 2).as_dvec3())));
                }
            }
        }
        Ok(instances)
    }
}

/// The palette of a file that has none: a cube of colours, then four ramps.
fn default_colour(value: u32) -> [u8; 4] {
    let Some(shade) = value.checked_sub(216) else {
        let [r, g, b] = [36, 6, 1].map(|stride| 255 - 51 * ((value - 1) / stride % 6) as u8);
        return [r, g, b, 255];
    };
    let level = 17 * [14, 13, 11, 10, 8, 7, 5, 4, 2, 1][shade as usize % 10];
    let [r, g, b] = [0, 1, 2].map(|channel| if [channel, 3].contains(&(shade / 10)) { level } else { 0 });
    [r, g, b, 255]
}

pub(super) fn read(bytes: &[u8]) -> Result<BoxModel, String> {
    let mut file = Bytes(bytes.strip_prefix(b"VOX ").ok_or("it is not a MagicaVoxel file")?);
    let mut main = || {
        let (_version, kind, length, inner) = (file.int()?, file.take(4)?, file.count()?, file.count()?);
        if kind == b"MAIN" { file.take(length).and_then(|_| file.take(inner)) } else { Err("is missing".into()) }
    };
    let (mut rest, mut scene) =
        (Bytes(main().map_err(|cause: String| format!("the chunk MAIN {cause}"))?), Scene::default());
    while !rest.0.is_empty() {
        let (kind, start) = (rest.0.get(..4).unwrap_or(rest.0), rest.0.as_ptr().addr() - bytes.as_ptr().addr());
        let mut chunk = || {
            let (_, length, inner) = (rest.take(4)?, rest.count()?, rest.count()?);
            scene.read_chunk(kind, Bytes(rest.take(length)?)).and_then(|()| rest.take(inner))
        };
        chunk().map_err(|cause| format!("the chunk {} at byte {start} {cause}", kind.escape_ascii()))?;
    }

    let mut instances = scene.instances()?;
    let block = |&(model, pose): &(usize, DAffine3)| {
        let [a, b] =
            [DVec3::ZERO, scene.models[model].0.as_dvec3()].map(|corner| pose.transform_point3(corner).as_ivec3());
        Block::new(a.min(b), a.max(b))
    };
    if let [only] = &mut instances[..] {
        only.1.translation = DVec3::ZERO;
        only.1.translation -= IVec3::from(block(only).low).as_dvec3();
    }
    let bounds = instances.iter().map(block).reduce(|a, b| a.hull(&b)).ok_or("it has no model that shows")?;
    if !Block::new([-MAX_COORDINATE; 3], [MAX_COORDINATE; 3]).contains(&bounds) {
        return Err(format!("its scene reaches from {bounds}, but {}", DissectionError::BadBounds));
    } else if instances.iter().map(|instance| scene.models[instance.0].1.len()).sum::<usize>() > MAX_VOXELS {
        return Err(format!("its scene has more than {MAX_VOXELS} voxels"));
    }
    let (mut voxels, mut is_used) = (Vec::new(), [false; 256]);
    for (model, pose) in instances {
        for &[x, y, z, value] in scene.models[model].1.iter().filter(|voxel| voxel[3] != 0) {
            let middle = pose.transform_point3(DVec3::new(x.into(), y.into(), z.into()) + 0.5);
            voxels.push(((middle - 0.5).as_ivec3().to_array(), u32::from(value)));
            is_used[usize::from(value)] = true;
        }
    }
    let colour = |value: u32| {
        (value, scene.palette.map_or_else(|| default_colour(value), |palette| palette[value as usize - 1]))
    };
    let colours: BTreeMap<_, _> = (1..256).filter(|&value| is_used[value as usize]).map(colour).collect();
    Ok(BoxModel { grid: BoxGrid::from_sparse(bounds, voxels).map_err(|error| error.to_string())?, colors: colours })
}
