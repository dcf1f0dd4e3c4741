//! Poses, frames and collision objects.

use glam::{DAffine3, DQuat, DVec3, DVec4, Vec3};

use crate::formats::robot::geometry::{Y_TO_Z, column_mesh};
use crate::formats::robot::yaml::Node;
use crate::mesh::TriangleMesh;
use crate::robot::Robot;
use crate::solid::Solid;

/// How far a plane, which has no end, reaches from the origin.
const PLANE_REACH: f32 = 1000.0;

/// A list of `N` numbers, or a map of x, y, z and w, of which those that are left out are 0.
fn numbers<const N: usize>(node: &Node) -> Result<[f64; N], String> {
    let numbers: Vec<f64> = if node.entries().is_empty() {
        node.items().iter().map(|item| item.number()).collect::<Result<_, _>>()?
    } else {
        let keys = &["x", "y", "z", "w"][..N];
        node.check_keys(keys)?;
        keys.iter().map(|key| node.get(key).map_or(Ok(0.0), Node::number)).collect::<Result<_, _>>()?
    };
    numbers.try_into().map_err(|_| node.fault(&format!("this needs {N} numbers")))
}

pub(super) fn vector(node: Option<&Node>) -> Result<DVec3, String> {
    node.map_or(Ok([0.0; 3]), numbers).map(DVec3::from)
}

/// As in MoveIt, a quaternion that was left at zero is no turn.
pub(super) fn rotation(node: Option<&Node>) -> Result<DQuat, String> {
    Ok(DVec4::from(node.map_or(Ok([0.0; 4]), numbers)?).try_normalize().map_or(DQuat::IDENTITY, DQuat::from_vec4))
}

/// A `Pose` or a `Transform`.
pub(super) fn pose(node: Option<&Node>) -> Result<DAffine3, String> {
    let Some(node) = node else { return Ok(DAffine3::IDENTITY) };
    node.check_keys(&["position", "orientation", "translation", "rotation"])?;
    let turn = rotation(node.get("orientation").or(node.get("rotation")))?;
    Ok(DAffine3::from_rotation_translation(turn, vector(node.get("position").or(node.get("translation")))?))
}

/// The frames that a header may name.
pub(super) struct Frames(pub Vec<(String, DAffine3)>);

impl Frames {
    /// The world under its usual names, and each link in a pose.
    pub fn of(robot: &Robot, pose: &[f64]) -> Self {
        let links = robot.links.iter().map(|link| link.name.clone()).zip(robot.place_links(pose));
        let world =
            ["", "world"].into_iter().chain(robot.world_frame.as_deref()).map(|name| (name.into(), DAffine3::IDENTITY));
        Self(links.chain(world).collect())
    }

    /// The frame of a message's header, if it names one.
    pub fn named_by(&self, message: &Node) -> Result<Option<DAffine3>, String> {
        let Some(frame) =
            message.get("header").and_then(|header| header.get("frame_id")).filter(|frame| frame.text() != Some(""))
        else {
            return Ok(None);
        };
        let name = frame.text().unwrap_or_default().trim_start_matches('/');
        let found = self.0.iter().find(|known| known.0 == name).map(|known| Some(known.1));
        found.ok_or_else(|| frame.fault(&format!("the frame {name:?} is neither the world, a link nor a fixed frame")))
    }
}

fn primitive(node: &Node) -> Result<(Solid, DAffine3), String> {
    let sizes = node.list("dimensions")?.iter().map(|size| size.number()).collect::<Result<Vec<_>, _>>()?;
    let unusable = |error: &dyn std::fmt::Display| node.fault(&format!("the primitive is unusable: {error}"));
    let (mesh, pose) = match (&*node.required("type")?.text().unwrap_or_default().to_lowercase(), &sizes[..]) {
        _ if sizes.iter().any(|&size| size < 0.0) => return Err(node.fault("a primitive has a negative size")),
        ("box" | "1", &[x, y, z]) => {
            let half = DVec3::new(x, y, z).as_vec3() / 2.0;
            (TriangleMesh::cuboid(-half, half), DAffine3::IDENTITY)
        }
        ("sphere" | "2", &[radius, ..]) => {
            return Ok((Solid::sphere(radius as f32).map_err(|error| unusable(&error))?, DAffine3::IDENTITY));
        }
        ("cylinder" | "3", &[height, radius, ..]) => (column_mesh([radius; 2], height), Y_TO_Z),
        ("cone" | "4", &[height, radius, ..]) => (column_mesh([radius, 0.0], height), Y_TO_Z),
        _ => {
            return Err(node
                .fault("a primitive must be a box with 3 dimensions, a sphere with 1, or a cylinder or cone with 2"));
        }
    };
    Ok((Solid::new(&mesh.map_err(|error| unusable(&error))?), pose))
}

fn mesh(node: &Node) -> Result<(Solid, DAffine3), String> {
    if node.get("resource").is_some() {
        return Err(node.fault(
            "a mesh with a `resource` is not supported; give its vertices and triangles, or its file as an obstacle",
        ));
    }
    let positions = node
        .list("vertices")?
        .iter()
        .map(|vertex| Ok(vector(Some(vertex))?.as_vec3()))
        .collect::<Result<Vec<_>, String>>()?;
    let triangle = |item: &Node| match numbers::<3>(item.get("vertex_indices").unwrap_or(item))? {
        corners if corners.iter().all(|&corner| corner == f64::from(corner as u32)) => {
            Ok(corners.map(|corner| corner as u32))
        }
        _ => Err(item.fault("a triangle needs three indices")),
    };
    let triangles = node.list("triangles")?.iter().map(|item| triangle(item)).collect::<Result<Vec<_>, _>>()?;
    let mesh = TriangleMesh::new(&positions, &triangles).map_err(|error| node.fault(&error.to_string()))?;
    Ok((Solid::new(&mesh), DAffine3::IDENTITY))
}

fn plane(node: &Node) -> Result<(Solid, DAffine3), String> {
    let [a, b, c, offset] = numbers(node.required("coef")?)?;
    let (normal, length) = DVec3::new(a, b, c).normalize_and_length();
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| Vec3::new(x, y, 0.0) * PLANE_REACH);
    let sheet = TriangleMesh::new(&corners, &[[0, 1, 2], [0, 2, 3]]).ok().filter(|_| length > 0.0);
    let pose =
        DAffine3::from_rotation_translation(DQuat::from_rotation_arc(DVec3::Z, normal), normal * -offset / length);
    Ok((Solid::new(&sheet.ok_or_else(|| node.fault("a plane has no normal"))?), pose))
}

/// The name of a `CollisionObject`, and each of its shapes with its pose in the object's frame.
pub(super) fn object(node: &Node) -> Result<(&str, Vec<(Solid, DAffine3)>), String> {
    type Reader = fn(&Node) -> Result<(Solid, DAffine3), String>;
    let kinds: [(_, _, Reader); 3] = [
        ("primitives", "primitive_poses", primitive),
        ("meshes", "mesh_poses", mesh),
        ("planes", "plane_poses", plane),
    ];
    let others = ["id", "header", "pose", "type", "operation", "subframe_names", "subframe_poses"];
    node.check_keys(&kinds.iter().flat_map(|kind| [kind.0, kind.1]).chain(others).collect::<Vec<_>>())?;
    let (name, whole, mut shapes) =
        (node.required("id")?.text().unwrap_or_default(), pose(node.get("pose"))?, Vec::new());
    for (key, poses_key, read) in kinds {
        let (items, poses) = (node.list(key)?, node.list(poses_key)?);
        if items.len() != poses.len() && !poses.is_empty() {
            return Err(node.fault(&format!(
                "{name:?} has {} `{key}`, but {} `{poses_key}`",
                items.len(),
                poses.len()
            )));
        }
        for (index, item) in items.iter().enumerate() {
            let (solid, own) = read(item)?;
            shapes.push((solid, whole * pose(poses.get(index).map(|pose| &**pose))? * own));
        }
    }
    // A message that removes or moves an object has no shapes.
    if shapes.is_empty() {
        Err(node.fault(&format!("{name:?} has no shapes; only a whole scene can be read")))
    } else {
        Ok((name, shapes))
    }
}
