//! The flags that set up a workcell: obstacles, held objects and margins.

use std::ops::Range;
use std::path::PathBuf;

use bevy_space_model::Layers;
use bevy_space_model::formats::read_planning_scene;
use bevy_space_model::robot::{Part, Robot};
use bevy_space_model::solid::{Solid, SolidModel};
use glam::Affine3A;

use super::description::{Description, some_of};
use super::placed::{Placed, reach};
use crate::Failure;

/// A mesh that reaches this many times as far as the robot, and at least this many metres, may be in millimetres.
const SUSPECT: [f32; 2] = [20.0, 10.0];

pub const MESH_HELP: &str = "A MESH is a mesh or voxel file in metres. These may follow it, each after an `@`:\n\n  \
    scale=0.001   rpy=1.5708,0,0   xyz=0.4,0,0   name=table\n\n\
    It is scaled, then turned by roll, pitch and yaw in radians, and then moved: table.stl@scale=0.001@xyz=0.4,0,0\n\
    An obstacle may also be a PLY or PCD point cloud, with the radius of its points: scan.pcd@radius=0.01";

#[derive(clap::Args)]
pub struct CellFlags {
    #[command(flatten)]
    pub description: Description,
    /// An SRDF file, which says which pairs of links are checked
    #[arg(long, value_name = "FILE")]
    pub(super) srdf: Option<PathBuf>,
    /// A MoveIt planning scene in YAML or JSON, with obstacles and allowed pairs
    #[arg(long, value_name = "SCENE.yaml")]
    pub(super) scene: Option<PathBuf>,
    /// An obstacle, in the world, whose origin is the robot's base unless that is moved; may be repeated
    #[arg(long, value_name = "MESH")]
    obstacle: Vec<PathBuf>,
    /// A mesh that a link holds, in that link's coordinates, and the other links that may touch it
    #[arg(long, value_name = "LINK[,LINK..]=MESH")]
    attach: Vec<String>,
    /// Let two links, held objects or obstacles touch; may be repeated
    #[arg(long, value_name = "A=B")]
    pub(super) allow: Vec<String>,
    /// Let a link touch all obstacles that stand still, as a base on a table does; may be repeated
    #[arg(long, value_name = "LINK")]
    pub(super) mounted: Vec<String>,
    /// Count coming this near to anything as a contact, in metres
    #[arg(long, value_name = "METRES", default_value_t = 0.0, allow_negative_numbers = true)]
    pub(super) margin: f64,
    /// The margin between the robot's own parts, if it is not to be --margin
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub(super) self_margin: Option<f64>,
}

/// An obstacle that stands still. A cloud or an object of a scene is several shapes of the model.
pub struct Obstacle {
    pub name: String,
    pub keys: Range<usize>,
}

/// An obstacle that follows a course.
pub struct Mover {
    pub name: String,
    pub solid: Solid,
    pub course: Vec<(f64, Affine3A)>,
}

/// A robot with what it holds, among obstacles.
pub struct Cell<'a> {
    pub flags: &'a CellFlags,
    pub robot: Robot,
    pub(super) model: SolidModel<usize>,
    pub(super) obstacles: Vec<Obstacle>,
    pub movers: Vec<Mover>,
    /// The name and the file of each mesh.
    pub(super) files: Vec<(String, PathBuf)>,
    /// The pairs that the scene allows.
    pub(super) allowed: Vec<[String; 2]>,
    /// A mesh that reaches further gets a warning.
    furthest: f32,
}

impl CellFlags {
    pub fn has_courses(&self) -> bool {
        self.obstacle.iter().any(|given| given.to_string_lossy().contains("@course="))
    }

    /// Reads all files, and prints their warnings.
    pub fn read(&self) -> Result<Cell<'_>, Failure> {
        let robot = self.description.read(&self.description.urdf, self.srdf.as_deref())?;
        let poses = robot.link_poses(&robot.rest_pose())?;
        let reaches = robot.links().iter().zip(poses).filter_map(|(link, pose)| Some(reach(link.solid()?, pose)));
        let furthest = (reaches.fold(0.0, f32::max) * SUSPECT[0]).max(SUSPECT[1]);
        let (model, obstacles, movers, files, allowed) = Default::default();
        let mut cell = Cell { flags: self, robot, model, obstacles, movers, files, allowed, furthest };
        if let Some(path) = &self.scene {
            let scene = read_planning_scene(path, &mut cell.robot)?;
            scene.warnings().iter().for_each(|warning| eprintln!("warning: {}: {warning}", path.display()));
            for (name, solid, pose) in scene.obstacles() {
                cell.add_shapes(name, [solid.clone()], pose)
                    .map_err(|error| format!("{}: {name}: {error}", path.display()))?;
            }
            cell.allowed = scene.allowed().map(|pair| pair.map(String::from)).collect();
        }
        self.obstacle.iter().try_for_each(|given| cell.add_obstacle(&Placed::parse(given, &["radius", "course"])?))?;
        for held in &self.attach {
            let (links, given) =
                held.split_once('=').ok_or("--attach takes a link, `=` and a mesh, such as hand=cup.stl")?;
            let (mesh, links) = (Placed::parse(given.as_ref(), &[])?, links.split(',').collect::<Vec<_>>());
            let solid = mesh.read_solid()?;
            let name = cell.admit(&mesh, reach(&solid, mesh.pose));
            cell.robot
                .attach(&name, &solid, links[0], mesh.pose, &links[1..])
                .map_err(|error| format!("--attach: {error}"))?;
        }
        cell.warn_of_open_meshes();
        Ok(cell)
    }
}

impl Cell<'_> {
    fn add_obstacle(&mut self, mesh: &Placed) -> Result<(), Failure> {
        if let Some(course) = mesh.course()? {
            let solid = mesh.read_solid()?;
            let name = self.admit(mesh, reach(&solid, course[0].1));
            self.movers.push(Mover { name, solid, course });
            return Ok(());
        }
        let (solids, pose) = if mesh.is_cloud() {
            (mesh.read_cloud()?, Affine3A::IDENTITY)
        } else {
            (vec![mesh.read_solid()?], mesh.pose)
        };
        let name = self.admit(mesh, solids.iter().map(|solid| reach(solid, pose)).fold(0.0, f32::max));
        Ok(self.add_shapes(&name, solids, pose).map_err(|error| format!("{}: {error}", mesh.path.display()))?)
    }

    /// Shapes that follow others of their name are one obstacle with those.
    fn add_shapes(
        &mut self,
        name: &str,
        solids: impl IntoIterator<Item = Solid>,
        pose: Affine3A,
    ) -> Result<(), Failure> {
        let first = self.obstacles.last().map_or(0, |last| last.keys.end);
        let shapes: Vec<_> = (first..).zip(solids).map(|(key, solid)| (key, solid, pose)).collect();
        match self.obstacles.last_mut().filter(|last| last.name == name) {
            Some(last) => last.keys.end += shapes.len(),
            None => self.obstacles.push(Obstacle { name: name.into(), keys: first..first + shapes.len() }),
        }
        // Obstacles are never checked against each other, and the balls of a dense cloud would make very many pairs.
        // So each gets its solid only once it is on layers that meet nothing.
        for (key, solid, pose) in shapes {
            self.model.insert(key, Solid::default(), pose)?;
            self.model.set_layers(key, Layers::new(1, 0))?;
            self.model.reshape(key, solid, pose)?;
        }
        Ok(())
    }

    /// Takes away the obstacles that the robot has come to hold, from the link `first_held` on, as MoveIt does.
    pub fn drop_held_obstacles(&mut self, first_held: usize) -> Result<(), Failure> {
        for obstacle in self
            .obstacles
            .iter()
            .filter(|obstacle| self.robot.link_index(&obstacle.name).is_ok_and(|link| link >= first_held))
        {
            obstacle.keys.clone().try_for_each(|key| self.model.remove(key))?;
        }
        Ok(())
    }

    /// Notes a mesh, and gives it its name. One that is taken gets a number, so that a file can be used twice.
    fn admit(&mut self, mesh: &Placed, reach: f32) -> String {
        let is_taken =
            |name: &String| !self.parts_called(name).is_empty() || self.files.iter().any(|known| known.0 == *name);
        let numbered = (2..).map(|number| format!("{}#{number}", mesh.name()));
        let name = [mesh.name()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default();
        if reach > self.furthest {
            let file = mesh.path.display();
            eprintln!(
                "warning: {name} reaches {reach:.0} m out, far past the robot; if it is in millimetres, give it as {file}@scale=0.001"
            );
        }
        self.files.push((name.clone(), mesh.path.clone()));
        name
    }

    /// What lies wholly within an open mesh does not collide with it, which the user should know.
    fn warn_of_open_meshes(&self) {
        let still =
            self.model.shapes().filter_map(|key| Some((self.name(Part::Obstacle(key)), self.model.solid(key)?)));
        let links = self.robot.links().iter().filter_map(|link| Some((link.name(), link.solid()?)));
        let all = still.chain(self.movers.iter().map(|mover| (&*mover.name, &mover.solid))).chain(links);
        let open: Vec<_> = all.filter_map(|(name, solid)| Some((name, *solid.open_edges().first()?))).collect();
        if let Some((names, (_, [from, to]))) = some_of(open.iter().map(|open| open.0)).zip(open.first()) {
            eprintln!(
                "warning: of a mesh that is open, only the surface is checked: {names}. The first is open from {from} to {to}"
            );
        }
    }
}
