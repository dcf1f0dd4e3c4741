//! The flags that set up a workcell: obstacles, held objects, margins and allowed pairs.

use std::path::{Path, PathBuf};

use bevy_space_model::robot::{Part, Robot, Workcell};
use bevy_space_model::solid::SolidModel;

use super::description::{Description, some_of};
use super::placed_mesh::{PlacedMesh, reach};
use crate::Failure;

/// A mesh that reaches this many times as far as the robot, and at least this many metres, may be in millimetres.
const SUSPECT: [f32; 2] = [20.0, 10.0];

#[derive(clap::Args)]
pub struct CellFlags {
    #[command(flatten)]
    description: Description,
    /// An SRDF file, which says which pairs of links are checked
    #[arg(long, value_name = "FILE")]
    srdf: Option<PathBuf>,
    /// An obstacle, in the coordinates of the robot's base; may be repeated
    #[arg(long, value_name = "MESH")]
    obstacle: Vec<PathBuf>,
    /// A mesh that a link holds, in that link's coordinates, and the other links that may touch it
    #[arg(long, value_name = "LINK[,LINK..]=MESH")]
    attach: Vec<String>,
    /// Let two links, held objects or obstacles touch; may be repeated
    #[arg(long, value_name = "A=B")]
    allow: Vec<String>,
    /// Let a link touch all obstacles, as a base that stands on a table does; may be repeated
    #[arg(long, value_name = "LINK")]
    mounted: Vec<String>,
    /// Count coming this near to anything as a contact, in metres
    #[arg(long, value_name = "METRES", default_value_t = 0.0, allow_negative_numbers = true)]
    margin: f64,
    /// The margin between the robot's own parts, if it is not to be --margin
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    self_margin: Option<f64>,
}

/// A robot with what it holds, among obstacles.
pub struct Cell<'a> {
    flags: &'a CellFlags,
    pub robot: Robot,
    obstacles: SolidModel<usize>,
    /// Each obstacle and held object, with its name and its file.
    meshes: Vec<(Part<usize>, String, PathBuf)>,
}

impl CellFlags {
    /// Reads all files, and prints their warnings.
    pub fn read(&self) -> Result<Cell<'_>, Failure> {
        let robot = self.description.read(self.srdf.as_deref())?;
        let poses = robot.link_poses(&robot.rest_pose())?;
        let reaches = robot.links().iter().zip(poses).filter_map(|(link, pose)| Some(reach(link.solid()?, pose)));
        let furthest = (reaches.fold(0.0, f32::max) * SUSPECT[0]).max(SUSPECT[1]);
        let mut cell = Cell { flags: self, robot, obstacles: SolidModel::default(), meshes: Vec::new() };
        for (index, path) in self.obstacle.iter().enumerate() {
            let mesh = cell.read_mesh(path, Part::Obstacle(index), furthest)?;
            cell.obstacles
                .insert(index, mesh.solid, mesh.pose)
                .map_err(|error| format!("{}: {error}", path.display()))?;
        }
        for held in &self.attach {
            let (links, path) =
                held.split_once('=').ok_or("--attach takes a link, `=` and a mesh, such as hand=cup.stl")?;
            let mesh = cell.read_mesh(path.as_ref(), Part::Link(cell.robot.links().len()), furthest)?;
            let links: Vec<_> = links.split(',').collect();
            let attached = cell.robot.attach(&mesh.name, &mesh.solid, links[0], mesh.pose, &links[1..]);
            attached.map_err(|error| format!("--attach: {error}"))?;
        }
        cell.warn_of_open_meshes();
        Ok(cell)
    }
}

impl Cell<'_> {
    /// A name that is taken gets a number, so that one file can be used twice.
    fn read_mesh(&mut self, given: &Path, part: Part<usize>, furthest: f32) -> Result<PlacedMesh, Failure> {
        let mut mesh = PlacedMesh::read(given)?;
        let is_taken =
            |name: &String| self.robot.link_index(name).is_ok() || self.meshes.iter().any(|known| known.1 == *name);
        let numbered = (2..).map(|number| format!("{}#{number}", mesh.name));
        mesh.name = [mesh.name.clone()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default();
        let (reach, file) = (reach(&mesh.solid, mesh.pose), mesh.path.display());
        if reach > furthest {
            eprintln!(
                "warning: {} reaches {reach:.0} m out, far past the robot; if it is in millimetres, give it as {file}@scale=0.001",
                mesh.name
            );
        }
        self.meshes.push((part, mesh.name.clone(), mesh.path.clone()));
        Ok(mesh)
    }

    /// What lies wholly within an open mesh does not collide with it, which the user should know.
    fn warn_of_open_meshes(&self) {
        let links = self.robot.links().iter().filter_map(|link| Some((link.name(), link.solid()?)));
        let obstacles = (0..self.flags.obstacle.len())
            .filter_map(|index| Some((self.name(Part::Obstacle(index)), self.obstacles.solid(index)?)));
        let open: Vec<_> =
            obstacles.chain(links).filter_map(|(name, solid)| Some((name, *solid.open_edges().first()?))).collect();
        if let Some((names, (_, [from, to]))) = some_of(open.iter().map(|open| open.0)).zip(open.first()) {
            eprintln!(
                "warning: of a mesh that is open, only the surface is checked: {names}. The first is open from {from} to {to}"
            );
        }
    }

    pub fn name(&self, part: Part<usize>) -> &str {
        match part {
            Part::Link(link) => self.robot.links()[link].name(),
            Part::Obstacle(_) => self.meshes.iter().find(|mesh| mesh.0 == part).map_or("", |mesh| &mesh.1),
        }
    }

    /// The part of this name, or else each mesh from a file of this name.
    fn parts_named(&self, name: &str) -> Vec<Part<usize>> {
        let named = self.meshes.iter().find(|mesh| mesh.1 == name).map(|mesh| mesh.0);
        let is_file = |path: &Path| {
            path == name
                || path.file_name().is_some_and(|file| file == name)
                || path.file_stem().is_some_and(|stem| stem == name)
        };
        match named.or_else(|| self.robot.link_index(name).ok().map(Part::Link)) {
            Some(part) => vec![part],
            None => self.meshes.iter().filter(|mesh| is_file(&mesh.2)).map(|mesh| mesh.0).collect(),
        }
    }

    /// The link and the other part that `A=B` names. A name may have a `=` of its own.
    fn allowed_pair(&self, text: &str) -> Result<(usize, Part<usize>), String> {
        let mut splits = text.match_indices('=').map(|(at, _)| [&text[..at], &text[at + 1..]]);
        let first = splits.clone().next().ok_or("it takes two names and a `=`, such as cup.stl=table.stl")?;
        let names = splits.find(|names| names.iter().all(|name| !self.parts_named(name).is_empty())).unwrap_or(first);
        let part = |name: &str| match self.parts_named(name)[..] {
            [part] => Ok(part),
            [] => Err(format!("there is no link, held object or obstacle {name:?}")),
            _ => Err(format!("{name:?} is the file of several meshes; tell them apart with @name=")),
        };
        match (part(names[0])?, part(names[1])?) {
            (Part::Link(link), other) | (other, Part::Link(link)) => Ok((link, other)),
            _ => Err("both are obstacles, which are never checked against each other".into()),
        }
    }

    pub fn workcell(&self) -> Result<Workcell<'_, usize>, Failure> {
        let CellFlags { margin, self_margin, mounted, allow, obstacle, .. } = self.flags;
        let mut cell = Workcell::new(&self.robot, &self.obstacles)
            .with_margin(*margin)
            .with_self_margin(self_margin.unwrap_or(*margin));
        for link in mounted {
            self.robot.link_index(link).map_err(|error| format!("--mounted: {error}"))?;
            cell =
                (0..obstacle.len()).try_fold(cell, |cell, obstacle| cell.allowing(link, Part::Obstacle(obstacle)))?;
        }
        for pair in allow {
            let (link, other) = self.allowed_pair(pair).map_err(|cause| format!("--allow {pair}: {cause}"))?;
            cell = cell.allowing(self.name(Part::Link(link)), other)?;
        }
        Ok(cell)
    }

    /// The margin between a link and `other`.
    pub fn margin_for(&self, other: Part<usize>) -> f64 {
        self.flags.self_margin.filter(|_| matches!(other, Part::Link(_))).unwrap_or(self.flags.margin)
    }
}
