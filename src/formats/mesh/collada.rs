//! COLLADA: the meshes of the visual scene, with instances, node transforms and the unit.

use std::str::FromStr;

use glam::{DAffine3, DMat4, DVec3, Vec3};
use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::{SceneParts, Soup};
use crate::formats::xml::{self, attribute, child, children, fault};

struct Reader<'a> {
    by_id: FxHashMap<&'a str, Node<'a, 'a>>,
}

fn numbers<T: FromStr>(node: Node) -> Result<Vec<T>, String> {
    let parse = |word: &str| word.parse().map_err(|_| fault(node, &format!("has {word:.40} for a number")));
    node.text().unwrap_or_default().split_whitespace().map(parse).collect()
}

fn exactly<const N: usize>(node: Node) -> Result<[f64; N], String> {
    numbers(node)?.try_into().map_err(|_| fault(node, &format!("must have {N} numbers")))
}

pub(super) fn read(text: &str) -> Result<Vec<Soup>, String> {
    let document = xml::parse(text, "COLLADA")?;
    let root = document.root_element();
    let reader = Reader { by_id: root.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect() };
    let unit = children(root, "asset").flat_map(|asset| children(asset, "unit")).next();
    let pose = DAffine3::from_scale(DVec3::splat(unit.map_or(Ok(1.0), |unit| attribute(unit, "meter", 1.0))?));
    let scene = match children(root, "scene").flat_map(|scene| children(scene, "instance_visual_scene")).next() {
        Some(instance) => reader.target(instance, "url")?,
        None => child(child(root, "library_visual_scenes")?, "visual_scene")?,
    };
    let mut parts = SceneParts::default();
    reader.read_node(scene, pose, 0, &mut parts)?;
    Ok(parts.soups)
}

impl<'a> Reader<'a> {
    /// The element that an attribute of `node` points at.
    fn target(&self, node: Node<'a, 'a>, name: &str) -> Result<Node<'a, 'a>, String> {
        let url = node.attribute(name).unwrap_or_default();
        let target = url.strip_prefix('#').and_then(|id| self.by_id.get(id));
        target.copied().ok_or_else(|| fault(node, &format!("points at {url:?}, which is not in this file")))
    }

    fn read_node(
        &self,
        node: Node<'a, 'a>,
        mut pose: DAffine3,
        depth: usize,
        parts: &mut SceneParts,
    ) -> Result<(), String> {
        parts.enter_node(depth)?;
        for transform in node.children() {
            pose *= match transform.tag_name().name() {
                "matrix" => DAffine3::from_mat4(DMat4::from_cols_array(&exactly(transform)?).transpose()),
                "translate" => DAffine3::from_translation(exactly(transform)?.into()),
                "scale" => DAffine3::from_scale(exactly(transform)?.into()),
                "rotate" => {
                    let [x, y, z, degrees] = exactly(transform)?;
                    DVec3::new(x, y, z)
                        .try_normalize()
                        .map_or(DAffine3::IDENTITY, |axis| DAffine3::from_axis_angle(axis, degrees.to_radians()))
                }
                "lookat" | "skew" if node.descendants().any(|inner| inner.tag_name().name() == "instance_geometry") => {
                    return Err(fault(transform, "is not supported; export with transforms as matrices"));
                }
                _ => continue,
            };
        }
        for inner in node.children() {
            match inner.tag_name().name() {
                "node" => self.read_node(inner, pose, depth + 1, parts)?,
                "instance_node" => self.read_node(self.target(inner, "url")?, pose, depth + 1, parts)?,
                "instance_geometry" => parts.add(self.read_geometry(self.target(inner, "url")?, node)?, pose)?,
                // A skinned mesh is read in its bind pose.
                "instance_controller" => {
                    let skin = child(self.target(inner, "url")?, "skin")?;
                    let bind = children(skin, "bind_shape_matrix").next().map(exactly).transpose()?;
                    let bind = bind.map_or(DMat4::IDENTITY, |rows| DMat4::from_cols_array(&rows).transpose());
                    let soup = self.read_geometry(self.target(skin, "source")?, node)?;
                    parts.add(soup, pose * DAffine3::from_mat4(bind))?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The triangles of `geometry`, named after the `node` that has an instance of it.
    fn read_geometry(&self, geometry: Node<'a, 'a>, node: Node<'a, 'a>) -> Result<Soup, String> {
        let mut soup = Soup::named(node.attribute("name").or(node.attribute("id")).unwrap_or_default());
        child(geometry, "mesh")?.children().try_for_each(|primitive| self.read_primitive(primitive, &mut soup))?;
        Ok(soup)
    }

    fn input(node: Node<'a, 'a>, semantic: &str) -> Result<Node<'a, 'a>, String> {
        let input = children(node, "input").find(|input| input.attribute("semantic") == Some(semantic));
        input.ok_or_else(|| fault(node, &format!("has no {semantic} input")))
    }

    fn positions(&self, vertices: Node<'a, 'a>) -> Result<Vec<Vec3>, String> {
        let source = self.target(Self::input(vertices, "POSITION")?, "source")?;
        let accessor = child(child(source, "technique_common")?, "accessor")?;
        let (offset, stride) = (attribute(accessor, "offset", 0)?, attribute(accessor, "stride", 3)?);
        let numbers: Vec<f32> = numbers(self.target(accessor, "source")?)?;
        let numbers =
            numbers.get(offset..).filter(|_| stride >= 3).ok_or_else(|| fault(accessor, "does not describe points"))?;
        Ok(numbers.chunks(stride).filter(|point| point.len() >= 3).map(Vec3::from_slice).collect())
    }

    fn read_primitive(&self, primitive: Node<'a, 'a>, soup: &mut Soup) -> Result<(), String> {
        let kind = primitive.tag_name().name();
        if !["triangles", "polylist", "polygons", "trifans", "tristrips"].contains(&kind) {
            return Ok(());
        } else if let Some(holed) = children(primitive, "ph").next() {
            return Err(fault(holed, "is a polygon with holes, which is not supported; export as triangles"));
        }
        let vertex = Self::input(primitive, "VERTEX")?;
        let (positions, offset) = (self.positions(self.target(vertex, "source")?)?, attribute(vertex, "offset", 0u16)?);
        let stride = children(primitive, "input")
            .try_fold(0, |most, input| attribute(input, "offset", 0u16).map(|offset| offset.max(most)))?;
        for list in children(primitive, "p") {
            let indices = numbers::<usize>(list)?.into_iter().skip(offset.into()).step_by(usize::from(stride) + 1);
            let corners: Option<Vec<Vec3>> = indices.map(|index| positions.get(index).copied()).collect();
            let corners = corners.ok_or_else(|| fault(list, "names a vertex that does not exist"))?;
            let counts = match kind {
                "triangles" => vec![3; corners.len().div_ceil(3)],
                "polylist" => numbers(child(primitive, "vcount")?)?,
                "polygons" => vec![corners.len()],
                _ => {
                    for last in 2..corners.len() {
                        let first =
                            if kind == "trifans" { [0, last - 1] } else { [last - 2 + last % 2, last - 1 - last % 2] };
                        soup.add_polygon(&[first[0], first[1], last].map(|index| corners[index]))?;
                    }
                    continue;
                }
            };
            let mut rest = &corners[..];
            for count in counts {
                soup.add_polygon(rest.split_off(..count).ok_or_else(|| fault(list, "has too few indices"))?)?;
            }
        }
        Ok(())
    }
}
