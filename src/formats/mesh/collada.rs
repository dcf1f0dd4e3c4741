//! COLLADA: the meshes of the visual scene, with instances, node transforms, morphs and the unit.

use std::borrow::Cow;
use std::rc::Rc;

use glam::{DAffine3, DMat3, DMat4, DVec3, Vec3};
use roxmltree::{Node, NodeId};
use rustc_hash::FxHashMap;

use super::soup::{MAX_DEPTH, Materials, SceneParts, Soup};
use super::{Contents, parse_number};
use crate::base::angles;
use crate::formats::xml::{self, attribute, child, children, fault};

struct Reader<'a> {
    by_id: FxHashMap<&'a str, Node<'a, 'a>>,
    /// The points of each `<vertices>` so far, which many primitives and instances may share.
    points: FxHashMap<NodeId, Rc<[DVec3]>>,
    materials: Materials<Option<&'a str>>,
    parts: SceneParts,
}

/// All the text of an element, which comments may cut into pieces.
fn text_of<'a>(node: Node<'a, 'a>) -> Cow<'a, str> {
    let pieces: Vec<_> = node.children().filter(Node::is_text).filter_map(|piece| piece.text()).collect();
    if let [whole] = pieces[..] { whole.into() } else { pieces.concat().into() }
}

fn list<T>(node: Node, parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>, String> {
    let parse = |word: &str| parse(word).ok_or_else(|| fault(node, &format!("has {word:.40} for a number")));
    text_of(node).split_whitespace().map(parse).collect()
}

fn indices(node: Node) -> Result<Vec<usize>, String> {
    list(node, |word| word.parse().ok())
}

fn exactly<const N: usize>(node: Node) -> Result<[f64; N], String> {
    list(node, parse_number)?.try_into().map_err(|_| fault(node, &format!("must have {N} numbers")))
}

fn matrix(node: Node) -> Result<DAffine3, String> {
    Ok(DAffine3::from_mat4(DMat4::from_cols_array(&exactly(node)?).transpose()))
}

fn input<'a>(node: Node<'a, 'a>, semantic: &str) -> Result<Node<'a, 'a>, String> {
    let input = children(node, "input").find(|input| input.attribute("semantic") == Some(semantic));
    input.ok_or_else(|| fault(node, &format!("has no {semantic} input")))
}

pub(super) fn read(text: &str) -> Result<Contents, String> {
    let document = xml::parse(text, "COLLADA")?;
    let root = document.root_element();
    let by_id = root.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect();
    let mut reader =
        Reader { by_id, points: FxHashMap::default(), materials: Materials::default(), parts: SceneParts::default() };
    let stated = |tag| children(root, "asset").flat_map(|asset| children(asset, tag)).next();
    let metres = stated("unit").map_or(Ok(1.0), |unit| {
        let metres = unit.attribute("meter").map_or(Some(1.0), |text| parse_number(text.trim()));
        metres.filter(|metres| *metres > 0.0 && metres.is_finite()).ok_or_else(|| fault(unit, "has an unusable meter"))
    })?;
    let up = match stated("up_axis").map(text_of).as_deref().map(str::trim) {
        Some("X_UP") => Vec3::X,
        Some("Z_UP") => Vec3::Z,
        _ => Vec3::Y,
    };
    let scene = match children(root, "scene").flat_map(|scene| children(scene, "instance_visual_scene")).next() {
        Some(instance) => reader.target(instance, "url")?,
        None => child(child(root, "library_visual_scenes")?, "visual_scene")?,
    };
    reader.read_node(scene, DAffine3::from_scale(DVec3::splat(metres)), 0)?;
    Ok(Contents::new(reader.parts.soups, up))
}

/// What a child of `node` does to its pose.
fn transform(element: Node, node: Node) -> Result<DAffine3, String> {
    let is_instance =
        |inner: Node| matches!(inner.tag_name().name(), "instance_geometry" | "instance_controller" | "instance_node");
    Ok(match element.tag_name().name() {
        "matrix" => matrix(element)?,
        "translate" => DAffine3::from_translation(exactly(element)?.into()),
        "scale" => DAffine3::from_scale(exactly(element)?.into()),
        "rotate" => {
            let [x, y, z, degrees] = exactly(element)?;
            let turn = |axis| DAffine3::from_quat(angles::turn_about(axis, degrees.to_radians()));
            DVec3::new(x, y, z).try_normalize().map_or(DAffine3::IDENTITY, turn)
        }
        "lookat" if node.descendants().any(is_instance) => {
            let numbers: [f64; 9] = exactly(element)?;
            let [eye, target, up] = [0, 3, 6].map(|first| DVec3::from_slice(&numbers[first..]));
            let back = (eye - target).normalize();
            let right = up.cross(back).try_normalize().ok_or_else(|| fault(element, "gives no direction"))?;
            DAffine3::from_mat3_translation(DMat3::from_cols(right, back.cross(right), back), eye)
        }
        "skew" if node.descendants().any(is_instance) => {
            return Err(fault(element, "is not supported; export with transforms as matrices"));
        }
        _ => DAffine3::IDENTITY,
    })
}

impl<'a> Reader<'a> {
    /// The element that an attribute of `node` points at.
    fn target(&self, node: Node<'a, 'a>, name: &str) -> Result<Node<'a, 'a>, String> {
        let url = node.attribute(name).unwrap_or_default();
        // Some exporters leave out the `#`.
        let target = self.by_id.get(url.strip_prefix('#').unwrap_or(url));
        target.copied().ok_or_else(|| fault(node, &format!("points at {url:?}, which is not in this file")))
    }

    fn read_node(&mut self, node: Node<'a, 'a>, mut pose: DAffine3, depth: usize) -> Result<(), String> {
        self.parts.enter_node(depth)?;
        for element in node.children().filter(Node::is_element) {
            pose *= transform(element, node)?;
        }
        for inner in node.children() {
            match inner.tag_name().name() {
                "node" => self.read_node(inner, pose, depth + 1)?,
                "instance_node" => self.read_node(self.target(inner, "url")?, pose, depth + 1)?,
                "instance_geometry" | "instance_controller" => {
                    let name = node.attribute("name").or(node.attribute("id")).unwrap_or_default();
                    self.read_instance(inner, name, pose)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A geometry, perhaps behind controllers. A skin is read in its bind pose, and a morph with its weights.
    fn read_instance(&mut self, instance: Node<'a, 'a>, name: &str, mut pose: DAffine3) -> Result<(), String> {
        let (mut source, mut morph) = (self.target(instance, "url")?, None);
        for depth in 0.. {
            if depth > MAX_DEPTH {
                return Err(fault(source, "is in a loop of controllers"));
            } else if let Some(skin) = children(source, "skin").next() {
                pose *= children(skin, "bind_shape_matrix").next().map_or(Ok(DAffine3::IDENTITY), matrix)?;
                source = self.target(skin, "source")?;
            } else if let Some(found) = children(source, "morph").next() {
                (morph, source) = (Some(found), self.target(found, "source")?);
            } else {
                break;
            }
        }
        let Some(mesh) = mesh_of(source)? else { return Ok(()) };
        let morphed = morph.map(|morph| self.morphed(morph, mesh)).transpose()?;
        let mut soup = Soup::named(name);
        for primitive in mesh.children() {
            self.read_primitive(primitive, morphed.as_ref(), &mut soup)?;
        }
        self.parts.add(soup, pose)
    }

    /// The points of `mesh`, blended with those of the targets of `morph`.
    fn morphed(&mut self, morph: Node<'a, 'a>, mesh: Node<'a, 'a>) -> Result<Rc<[DVec3]>, String> {
        let base = self.positions(child(mesh, "vertices")?)?;
        let Some(targets) = children(morph, "targets").find(|targets| targets.first_element_child().is_some()) else {
            return Ok(base);
        };
        let array = |semantic| {
            let source = self.target(input(targets, semantic)?, "source")?;
            let array = source.children().find(|array| array.tag_name().name().ends_with("_array"));
            array.ok_or_else(|| fault(source, "has no array"))
        };
        let (names, weights) = (text_of(array("MORPH_TARGET")?), list(array("MORPH_WEIGHT")?, parse_number)?);
        let (mut points, is_relative) = (base.to_vec(), morph.attribute("method") == Some("RELATIVE"));
        for (name, weight) in names.split_whitespace().zip(weights).filter(|&(_, weight)| weight != 0.0) {
            let target = self
                .by_id
                .get(name)
                .ok_or_else(|| fault(morph, &format!("has the target {name:?}, which is not in this file")))?;
            let target = self.positions(child(child(*target, "mesh")?, "vertices")?)?;
            if target.len() != base.len() {
                return Err(fault(morph, &format!("has the target {name:?}, which has another number of vertices")));
            }
            for (point, (base, target)) in points.iter_mut().zip(base.iter().zip(&*target)) {
                *point += weight * if is_relative { *target } else { target - base };
            }
        }
        Ok(points.into())
    }

    fn positions(&mut self, vertices: Node<'a, 'a>) -> Result<Rc<[DVec3]>, String> {
        if let Some(points) = self.points.get(&vertices.id()) {
            return Ok(points.clone());
        }
        let source = self.target(input(vertices, "POSITION")?, "source")?;
        let accessor = child(child(source, "technique_common")?, "accessor")?;
        let (offset, stride) = (attribute(accessor, "offset", 0)?, attribute(accessor, "stride", 3)?);
        // Old runtimes write NaN as `1.#QNAN`. Such a point is a fault only if a face has it.
        let number = |word: &str| parse_number(word).or(word.contains(".#").then_some(f64::NAN));
        let numbers = list(self.target(accessor, "source")?, number)?;
        let numbers =
            numbers.get(offset..).filter(|_| stride >= 3).ok_or_else(|| fault(accessor, "does not describe points"))?;
        let points: Rc<[DVec3]> =
            numbers.chunks(stride).filter(|point| point.len() >= 3).map(DVec3::from_slice).collect();
        self.points.insert(vertices.id(), points.clone());
        Ok(points)
    }

    fn read_primitive(
        &mut self,
        primitive: Node<'a, 'a>,
        morphed: Option<&Rc<[DVec3]>>,
        soup: &mut Soup,
    ) -> Result<(), String> {
        let kind = primitive.tag_name().name();
        let lists = || primitive.children().filter(|list| matches!(list.tag_name().name(), "p" | "ph"));
        if !["triangles", "polylist", "polygons", "trifans", "tristrips"].contains(&kind) || lists().next().is_none() {
            return Ok(());
        }
        let vertex = input(primitive, "VERTEX")?;
        let positions = morphed.cloned().map_or_else(|| self.positions(self.target(vertex, "source")?), Ok)?;
        let offset = attribute(vertex, "offset", 0u16)?;
        let stride = children(primitive, "input")
            .try_fold(0, |most, input| attribute(input, "offset", 0u16).map(|offset| offset.max(most)))?;
        let corners_in = |list: Node| {
            let indices = indices(list)?.into_iter().skip(offset.into()).step_by(usize::from(stride) + 1);
            let corners: Option<Vec<DVec3>> = indices.map(|index| positions.get(index).copied()).collect();
            corners.ok_or_else(|| fault(list, "names a vertex that does not exist"))
        };
        soup.material = self.materials.number(primitive.attribute("material"));
        for list in lists() {
            if list.tag_name().name() == "ph" {
                let holes: Result<Vec<_>, _> = children(list, "h").map(corners_in).collect();
                soup.add_holed_polygon(&corners_in(child(list, "p")?)?, &holes?)?;
                continue;
            }
            let corners = corners_in(list)?;
            match kind {
                "polygons" => soup.add_polygon(&corners),
                "tristrips" => soup.add_strip(&corners),
                "trifans" => (2..corners.len())
                    .try_for_each(|last| soup.add_polygon(&[0, last - 1, last].map(|index| corners[index]))),
                "triangles" => add_polygons(soup, list, &corners, vec![3; corners.len().div_ceil(3)]),
                _ => add_polygons(soup, list, &corners, indices(child(primitive, "vcount")?)?),
            }?;
        }
        Ok(())
    }
}

/// The element of a `<geometry>` that has its faces. A spline is a line, and has none.
fn mesh_of<'a>(geometry: Node<'a, 'a>) -> Result<Option<Node<'a, 'a>>, String> {
    let is_shape = |inner: &Node| matches!(inner.tag_name().name(), "mesh" | "convex_mesh" | "spline" | "brep");
    let shape = geometry.children().find(is_shape).ok_or_else(|| fault(geometry, "has no <mesh>"))?;
    match shape.tag_name().name() {
        "spline" => Ok(None),
        kind if kind == "brep" || shape.has_attribute("convex_hull_of") => {
            Err(fault(shape, "is not supported; export the model as polygons"))
        }
        _ => Ok(Some(shape)),
    }
}

/// Adds a polygon for each of `counts`, which must take up all the corners of `list`.
fn add_polygons(soup: &mut Soup, list: Node, mut corners: &[DVec3], counts: Vec<usize>) -> Result<(), String> {
    for count in counts {
        soup.add_polygon(corners.split_off(..count).ok_or_else(|| fault(list, "has too few indices"))?)?;
    }
    if corners.is_empty() { Ok(()) } else { Err(fault(list, "has more indices than its polygons take")) }
}
