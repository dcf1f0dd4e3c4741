//! 3MF: the items of the build, in millimetres.
//!
//! The file is a ZIP archive. Its relationships name the root model, whose objects are meshes or lists of components.
//! With the production extension, which slicers use, a component may be in another model of the archive.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use glam::{DAffine3, DVec3, Vec3};
use roxmltree::{Document, Node};
use rustc_hash::FxHashMap;
use zip::ZipArchive;

use super::soup::{Materials, SceneParts, Soup};
use super::{Contents, parse_number};
use crate::formats::decode_text;
use crate::formats::files::unescape;
use crate::formats::xml::{self, attribute, child, children, fault};

/// The most bytes that the models of an archive may unpack to: 1 GiB.
const MAX_UNPACKED: u64 = 1 << 30;
/// A required extension with one of these words in its namespace is read, or leaves the triangles as they are.
const KNOWN_EXTENSIONS: [&str; 4] = ["/production/", "/material/", "/trianglesets/", "/core/"];
const UNITS: [(&str, f64); 6] =
    [("micron", 0.001), ("millimeter", 1.0), ("centimeter", 10.0), ("inch", 25.4), ("foot", 304.8), ("meter", 1000.0)];

/// The name of a file in the archive, in which case and a first slash do not count.
fn entry_name(name: &str) -> String {
    unescape(name).replace('\\', "/").trim_start_matches('/').to_lowercase()
}

/// The text of each model and of the root's relationships, by name.
fn unpack(bytes: &[u8]) -> Result<BTreeMap<String, String>, String> {
    let damaged =
        |error: &dyn std::fmt::Display| format!("it is not a whole ZIP archive that can be unpacked: {error}");
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
    let (mut texts, mut room) = (BTreeMap::new(), MAX_UNPACKED);
    for index in 0..archive.len() {
        let name = entry_name(&String::from_utf8_lossy(
            archive.by_index_raw(index).map_err(|error| damaged(&error))?.name_raw(),
        ));
        if name.ends_with(".model") || name == "_rels/.rels" {
            let (entry, mut bytes) = (archive.by_index(index).map_err(|error| damaged(&error))?, Vec::new());
            let size = entry.size();
            room = room.checked_sub(size).ok_or("its models unpack to more than 1 GiB")?;
            // One byte more lets the reader come to the end, where it checks the sum.
            if entry.take(size + 1).read_to_end(&mut bytes).map_err(|error| damaged(&error))? as u64 != size {
                return Err(damaged(&"an entry has another size than it declares"));
            }
            texts.insert(name, decode_text(&bytes).into_owned());
        }
    }
    Ok(texts)
}

fn root_name(relationships: Option<String>) -> Result<String, String> {
    let Some(text) = relationships else { return Ok("3d/3dmodel.model".into()) };
    let document = xml::parse(&text, "Relationships").map_err(|cause| format!("_rels/.rels: {cause}"))?;
    let is_root = |link: &Node| link.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel"));
    let target =
        children(document.root_element(), "Relationship").find(is_root).and_then(|link| link.attribute("Target"));
    target.map(entry_name).ok_or_else(|| "its relationships name no model".into())
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents, String> {
    let mut texts = unpack(bytes)?;
    let root_name = root_name(texts.remove("_rels/.rels"))?;
    let documents = texts.iter().map(|(name, text)| {
        let document = xml::parse(text, "model").and_then(|document| check_extensions(&document).map(|()| document));
        Ok((name.as_str(), document.map_err(|cause| format!("{name}: {cause}"))?))
    });
    let documents: BTreeMap<&str, Document> = documents.collect::<Result<_, String>>()?;
    let mut reader = Reader::default();
    for (name, document) in &documents {
        for object in children(document.root_element(), "resources").flat_map(|all| children(all, "object")) {
            reader.objects.insert((name.to_string(), object.attribute("id").unwrap_or_default().trim()), object);
        }
    }
    let root =
        documents.get(root_name.as_str()).ok_or_else(|| format!("its model {root_name:?} is missing"))?.root_element();
    let unit = UNITS.iter().find(|unit| root.attribute("unit").unwrap_or("millimeter") == unit.0);
    let pose = DAffine3::from_scale(DVec3::splat(unit.ok_or_else(|| fault(root, "has an unusable unit"))?.1));
    for item in children(child(root, "build")?, "item") {
        reader.place(item, &root_name, "", pose, 0)?;
    }
    Ok(Contents::new(reader.parts.soups, Vec3::Z))
}

fn check_extensions(document: &Document) -> Result<(), String> {
    let root = document.root_element();
    let prefixes = root.attribute("requiredextensions").unwrap_or_default().split_whitespace();
    let mut namespaces = prefixes.map(|prefix| root.lookup_namespace_uri(Some(prefix)).unwrap_or(prefix));
    let unknown = namespaces.find(|namespace| !KNOWN_EXTENSIONS.iter().any(|word| namespace.contains(word)));
    unknown.map_or(Ok(()), |namespace| Err(format!("it needs the extension {namespace:.120}, which is not supported")))
}

#[derive(Default)]
struct Reader<'a> {
    /// By the name of their model and their id.
    objects: FxHashMap<(String, &'a str), Node<'a, 'a>>,
    /// By their group and their index in it.
    materials: Materials<[Option<&'a str>; 2]>,
    parts: SceneParts,
}

impl<'a> Reader<'a> {
    /// Adds the object that an item or a component of `model` names. If that has no name, it gets the `outer` one.
    fn place(
        &mut self,
        link: Node<'a, 'a>,
        model: &str,
        outer: &str,
        mut pose: DAffine3,
        depth: usize,
    ) -> Result<(), String> {
        self.parts.enter_node(depth)?;
        if let Some(text) = link.attribute("transform") {
            let numbers: Option<Vec<f64>> = text.split_whitespace().map(parse_number).collect();
            let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
            pose *= DAffine3::from_cols_array(&numbers.ok_or_else(|| fault(link, "has an unusable transform"))?);
        }
        let path = link.attributes().find(|given| given.name() == "path");
        let key = (
            path.map_or(model.into(), |path| entry_name(path.value())),
            link.attribute("objectid").unwrap_or_default().trim(),
        );
        let object = *self.objects.get(&key).ok_or_else(|| fault(link, "names an object that does not exist"))?;
        // Slicers give this type to the volumes that only change their settings.
        if object.attribute("type") == Some("other") {
            return Ok(());
        }
        let name = object.attribute("name").unwrap_or(outer);
        match children(object, "components").next() {
            Some(all) => {
                children(all, "component").try_for_each(|inner| self.place(inner, &key.0, name, pose, depth + 1))
            }
            None => {
                let soup = self.read_mesh(object, name).map_err(|cause| format!("{}: {cause}", key.0))?;
                self.parts.add(soup, pose)
            }
        }
    }

    fn read_mesh(&mut self, object: Node<'a, 'a>, name: &str) -> Result<Soup, String> {
        let mesh = child(object, "mesh")?;
        let point = |vertex: Node| match ["x", "y", "z"].map(|axis| parse_number(vertex.attribute(axis)?.trim())) {
            [Some(x), Some(y), Some(z)] => Ok(DVec3::new(x, y, z)),
            _ => Err(fault(vertex, "must have the numbers x, y and z")),
        };
        let points = children(child(mesh, "vertices")?, "vertex").map(point).collect::<Result<Vec<_>, _>>()?;
        let mut soup = Soup::named(name);
        for triangle in children(child(mesh, "triangles")?, "triangle") {
            let corner = |name: &str| {
                let point = points.get(attribute(triangle, name, usize::MAX)?).copied();
                point.ok_or_else(|| fault(triangle, "names a vertex that does not exist"))
            };
            // A triangle whose corners differ is textured or shaded, and has only its group for a material.
            let index = triangle.attribute("p1").or(object.attribute("pindex"));
            let is_plain =
                ["p2", "p3"].iter().all(|&other| triangle.attribute(other).is_none_or(|other| Some(other) == index));
            let group = triangle.attribute("pid").or(object.attribute("pid"));
            soup.material = self.materials.number([group, index.filter(|_| is_plain)]);
            soup.add_polygon(&[corner("v1")?, corner("v2")?, corner("v3")?])?;
        }
        Ok(soup)
    }
}
