//! The scene file, and the replies.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// The version of the format. A scene that gives none has this one.
pub const VERSION: u32 = 1;

pub type JointValues = BTreeMap<String, f64>;

/// Two coordinates ask the 2D model, and three the 3D model.
#[derive(Deserialize, Clone, Copy)]
#[serde(untagged, expecting = "a point must have two or three numbers")]
pub enum Point {
    Plane([f32; 2]),
    Space([f32; 3]),
}

pub type Rings = Vec<Vec<[f32; 2]>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scene {
    pub version: Option<u32>,
    #[serde(default)]
    pub frames: Vec<Frame>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
pub struct Frame {
    pub spawn: Vec<Spawn>,
    #[serde(rename = "move")]
    pub moves: Vec<Move>,
    pub carve: Vec<Carve>,
    pub despawn: Vec<String>,
    pub ask: Vec<Ask>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spawn {
    pub name: String,
    pub translation: Option<[f32; 3]>,
    pub rotation: Option<[f32; 4]>,
    pub scale: Option<[f32; 3]>,
    pub rings: Option<Rings>,
    pub fill: Option<Fill>,
    pub outline: Option<PathBuf>,
    pub circle: Option<RoundSpec>,
    pub sphere: Option<RoundSpec>,
    pub vertices: Option<Vec<[f32; 3]>>,
    pub triangles: Option<Vec<[u32; 3]>>,
    pub mesh: Option<PathBuf>,
    #[serde(default)]
    pub swept: bool,
    pub viewer: Option<LensSpec>,
    pub urdf: Option<PathBuf>,
    pub srdf: Option<PathBuf>,
    pub vox: Option<PathBuf>,
    pub parent: Option<String>,
    #[serde(default)]
    pub sensor: bool,
    pub one_way: Option<Point>,
    pub character: Option<CharacterSpec>,
}

/// What is left out has the library's default.
#[derive(Deserialize, Clone, Copy)]
#[serde(deny_unknown_fields)]
pub struct CharacterSpec {
    pub max_slope: Option<f32>,
    pub step_height: Option<f32>,
    pub snap_distance: Option<f32>,
}

/// With a length, it is a capsule along y.
#[derive(Deserialize, Clone, Copy)]
#[serde(deny_unknown_fields)]
pub struct RoundSpec {
    pub radius: f32,
    pub length: Option<f32>,
}

#[derive(Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Fill {
    EvenOdd,
    NonZero,
}

#[derive(Deserialize, Clone, Copy)]
#[serde(untagged, deny_unknown_fields, expecting = "a viewer must have fov, aspect and near, or width and height")]
pub enum LensSpec {
    Perspective { fov: f32, aspect: f32, near: f32 },
    Orthographic { width: f32, height: f32 },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Move {
    pub name: String,
    pub translation: Option<[f32; 3]>,
    pub rotation: Option<[f32; 4]>,
    pub scale: Option<[f32; 3]>,
    pub joints: Option<JointValues>,
    pub walk: Option<Point>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Carve {
    pub name: String,
    pub rings: Rings,
}

/// A question as it is written: one of these keys, and `of` beside `region`.
#[derive(Deserialize)]
#[serde(try_from = "serde_json::Map<String, serde_json::Value>")]
pub struct Ask(pub Question);

impl TryFrom<serde_json::Map<String, serde_json::Value>> for Ask {
    type Error = String;

    fn try_from(mut keys: serde_json::Map<String, serde_json::Value>) -> Result<Self, String> {
        if let Some(op) = keys.remove("region") {
            let of = keys.remove("of").ok_or("a region needs `of`, the names of its shapes")?;
            keys.insert("region".into(), vec![op, of].into());
        }
        if keys.len() != 1 {
            return Err(format!("a question must have one key, not {:?}", keys.keys().collect::<Vec<_>>()));
        }
        serde_json::from_value(keys.into()).map(Self).map_err(|error| error.to_string())
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Question {
    Relation([String; 2]),
    Distance([String; 2]),
    At(Point),
    Ray { from: Point, direction: Point, max: Option<f32> },
    Sweep { name: String, by: Option<Point>, turn: Option<f32> },
    Region(Op, Vec<String>),
    Covered(usize),
    Sight { from: [f32; 2], max: f32 },
    Path { from: Point, to: Point, radius: Option<f32> },
    Visible(String),
    Pick { viewer: String, at: [f32; 2] },
    Lines(String),
    Motion { name: String, to: JointValues },
    Boxes(String),
    Character(String),
}

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "lowercase")]
pub enum Op {
    Union,
    Intersection,
    Difference,
    Xor,
}

#[derive(Serialize)]
pub struct Reply {
    pub started: Vec<[String; 2]>,
    pub ended: Vec<[String; 2]>,
    pub answers: Vec<serde_json::Value>,
}
