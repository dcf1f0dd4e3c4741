//! Links, and where the joints put them.

use std::collections::BTreeMap;

use glam::{Affine3A, DAffine3, DMat3, DVec3};
use smallvec::SmallVec;

use super::error::RobotError;
use super::joint::{Drive, Joint, MovableJoint};
use super::pairs::PairRules;
use crate::mesh::TriangleMesh;
use crate::model::ShapeError;
use crate::solid::Solid;

/// A mesh that shows a link.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Visual {
    /// The triangles.
    pub mesh: TriangleMesh,
    /// From the mesh to the link.
    pub pose: Affine3A,
    /// Red, green, blue and alpha from 0 to 1, if the file gives a colour.
    pub color: Option<[f32; 4]>,
}

/// One rigid part of a robot.
#[derive(Clone, Debug)]
pub struct Link {
    pub(crate) name: String,
    pub(crate) parent: Option<usize>,
    pub(crate) joint: Joint,
    /// The topmost link that it is welded to. Links that share this never move against each other.
    pub(crate) body: usize,
    /// The root of its robot or obstacle, of which an [`Ensemble`](super::Ensemble) has several.
    pub(crate) member: usize,
    pub(crate) is_held: bool,
    /// Whether it is an obstacle that moves, which is tested only against robots.
    pub(crate) is_obstacle: bool,
    pub(crate) solid: Option<Solid>,
    pub(crate) visuals: Vec<Visual>,
    /// Whether its file says what it looks like. Otherwise its visuals are its collision geometry.
    #[cfg_attr(
        not(all(feature = "urdf", feature = "plugin-base")),
        allow(dead_code, reason = "only the plugin draws")
    )]
    pub(crate) has_looks: bool,
}

impl Link {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The index of its parent, unless it is the root.
    pub fn parent(&self) -> Option<usize> {
        self.parent
    }

    /// All that it collides with, in its own coordinates.
    pub fn solid(&self) -> Option<&Solid> {
        self.solid.as_ref()
    }

    /// What it looks like.
    pub fn visuals(&self) -> &[Visual] {
        &self.visuals
    }
}

/// A tree of links, joined by revolute, continuous, prismatic, planar, floating, fixed and mimic joints.
///
/// A pose is a list of values, one for each of [`Self::joints`] and in that order. Those of
/// [`Self::virtual_joints`] may follow.
#[derive(Clone, Debug)]
pub struct Robot {
    pub(crate) name: String,
    pub(crate) links: Vec<Link>,
    /// Its own, and then those of the virtual joint.
    pub(crate) joints: Vec<MovableJoint>,
    pub(crate) own_joints: usize,
    pub(crate) rules: PairRules,
    /// The values of each group state, under its name and under `group/name`.
    pub(crate) states: BTreeMap<String, Vec<(String, f64)>>,
    /// The values of a pose that each SRDF group drives.
    pub(crate) groups: BTreeMap<String, Vec<usize>>,
    /// What an SRDF's virtual joint calls the world.
    #[cfg_attr(not(feature = "urdf"), allow(dead_code, reason = "only files have frames"))]
    pub(crate) world_frame: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Robot {
    /// It has no links or joints yet.
    pub(crate) fn new(name: &str) -> Self {
        let (links, joints, rules, states, groups, warnings) = Default::default();
        Self { name: name.into(), links, own_joints: 0, joints, rules, states, groups, world_frame: None, warnings }
    }

    pub(crate) fn add_link(&mut self, name: &str, parent: Option<usize>, joint: Joint) -> &mut Link {
        let index = self.links.len();
        let body = parent.filter(|_| joint.is_fixed()).map_or(index, |parent| self.links[parent].body);
        let (name, member, visuals) =
            (name.into(), parent.map_or(index, |parent| self.links[parent].member), Vec::new());
        self.links.push(Link {
            name,
            parent,
            joint,
            body,
            member,
            is_held: false,
            is_obstacle: false,
            solid: None,
            visuals,
            has_looks: false,
        });
        &mut self.links[index]
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its links. Each comes after its parent.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The index of the link with this name.
    pub fn link_index(&self, name: &str) -> Result<usize, RobotError> {
        self.links.iter().position(|link| link.name == name).ok_or_else(|| RobotError::UnknownLink(name.into()))
    }

    /// The joints that have values, in the order of the file.
    pub fn joints(&self) -> &[MovableJoint] {
        &self.joints[..self.own_joints]
    }

    /// The values with which an SRDF's virtual joint moves the root. A pose that leaves them out has the
    /// root at the origin, or where a scene has put it.
    pub fn virtual_joints(&self) -> &[MovableJoint] {
        &self.joints[self.own_joints..]
    }

    /// What its files had that was passed over, or may not be meant as it was read. The wording may change.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Where a pose puts each link, from the robot's base.
    pub fn link_poses(&self, pose: &[f64]) -> Result<Vec<Affine3A>, RobotError> {
        self.check_pose(pose)?;
        Ok(self.place_links(pose).iter().map(DAffine3::as_affine3a).collect())
    }

    pub(crate) fn place_links(&self, pose: &[f64]) -> Vec<DAffine3> {
        let mut poses = Vec::with_capacity(self.links.len());
        self.place_links_into(pose, &mut poses);
        poses
    }

    pub(super) fn place_links_into(&self, pose: &[f64], poses: &mut Vec<DAffine3>) {
        poses.clear();
        for link in &self.links {
            let local = link.joint.transform(pose);
            poses.push(link.parent.map_or(local, |parent| poses[parent] * local));
        }
    }

    /// The axis of one drive of a link's joint, given all links' poses. A joint's slides come before its turn, so
    /// no drive turns another's axis, and the turn is about the link's origin.
    pub(super) fn axis_of(&self, link: usize, drive: &Drive, poses: &[DAffine3]) -> DVec3 {
        let parent = self.links[link].parent.map_or(DMat3::IDENTITY, |parent| poses[parent].matrix3);
        parent * (self.links[link].joint.origin.matrix3 * drive.axis)
    }

    /// The links whose joints lie on the way from one link to another, or to the world: those on the way
    /// up, and then those on the way down.
    pub(crate) fn way(&self, from: usize, to: Option<usize>) -> [SmallVec<[usize; 16]>; 2] {
        let (mut ends, mut way) = ([Some(from), to], [0, 1].map(|_| SmallVec::new()));
        // A link comes after its parent, so the later end cannot be an ancestor of the other.
        while ends[0] != ends[1] {
            let side = usize::from(ends[1] > ends[0]);
            way[side].extend(ends[side]);
            ends[side] = ends[side].and_then(|link| self.links[link].parent);
        }
        way[1].reverse();
        way
    }

    /// Fixes a held object to `link`, at `pose` in that link's coordinates, as a new link. It is not tested
    /// against that link, those that are welded to it, or those that it is `touching`, such as fingers.
    pub fn attach(
        &mut self,
        name: &str,
        solid: &Solid,
        link: &str,
        pose: Affine3A,
        touching: &[&str],
    ) -> Result<usize, RobotError> {
        let (index, parent) = (self.links.len(), self.link_index(link)?);
        let touching = touching.iter().map(|name| self.link_index(name)).collect::<Result<Vec<_>, _>>()?;
        if self.link_index(name).is_ok() {
            return Err(RobotError::DuplicateLink(name.into()));
        }
        crate::solid::Placement::of_f32(Default::default(), &solid.0, pose)?;
        let solid = Solid::merge([(solid, pose)]).map_err(ShapeError::from)?;
        self.hold(name, solid, parent, DAffine3::IDENTITY);
        self.rules.disabled.extend(touching.into_iter().map(|other| [other, index]));
        Ok(index)
    }

    /// Adds a held object whose link is at `origin` in its holder, which may scale.
    pub(crate) fn hold(&mut self, name: &str, solid: Solid, holder: usize, origin: DAffine3) {
        let held = self.add_link(name, Some(holder), Joint { origin, ..Joint::default() });
        (held.solid, held.is_held) = (Some(solid), true);
    }
}
