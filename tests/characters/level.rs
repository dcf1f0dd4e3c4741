//! A side view in metres, played in either model, at any scale and anywhere.

use std::time::Duration;

use bevy_space_model::mesh::TriangleMesh;
use bevy_space_model::plane::{Outline2d, PlaneModel};
use bevy_space_model::solid::{Solid, SolidModel};
use bevy_space_model::{CharacterConfig, CharacterState, SlideConfig, SpaceFilter};
use glam::{Affine2, Affine3A, Quat, Vec2, Vec3, Vec3Swizzles, vec2};

pub const HERO: u32 = 0;
/// How far a block reaches along z, to both sides.
const DEPTH: f32 = 20.0;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub is_3d: bool,
    pub is_round: bool,
    /// World units to a metre.
    pub unit: f32,
    /// Where the level's origin is in the world.
    pub origin: Vec3,
}

/// Both dimensions, a box and a capsule, metres and pixels.
pub fn setups() -> impl Iterator<Item = Setup> {
    let setup = |bits: u32| {
        let unit = if bits & 4 == 0 { 1.0 } else { 32.0 };
        Setup { is_3d: bits & 1 != 0, is_round: bits & 2 != 0, unit, origin: Vec3::ZERO }
    };
    (0..8).map(setup)
}

pub fn rectangle(x0: f32, y0: f32, x1: f32, y1: f32) -> Vec<Vec2> {
    vec![vec2(x0, y0), vec2(x1, y0), vec2(x1, y1), vec2(x0, y1)]
}

/// An anticlockwise ring, drawn out along z. Every corner must see the first.
pub fn prism(ring: &[Vec2], depth: f32) -> Solid {
    let count = ring.len() as u32;
    let positions: Vec<_> =
        [-depth, depth].iter().flat_map(|&z| ring.iter().map(move |point| point.extend(z))).collect();
    let caps = (1..count - 1).flat_map(|corner| [[0, corner + 1, corner], [count, count + corner, count + corner + 1]]);
    let sides = (0..count).flat_map(|from| {
        let to = (from + 1) % count;
        [[from, to, count + to], [from, count + to, count + from]]
    });
    Solid::new(&TriangleMesh::new(&positions, &Vec::from_iter(caps.chain(sides))).unwrap())
}

/// What the hero's last move came to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Report {
    pub ground: Option<(u32, Vec3)>,
    pub is_crushed: bool,
    pub has_wall: bool,
    pub has_ceiling: bool,
}

#[derive(Clone)]
pub struct Level {
    pub setup: Setup,
    pub plane: PlaneModel<u32>,
    pub solid: SolidModel<u32>,
    pub config: CharacterConfig<Vec3>,
    states: (CharacterState<u32>, CharacterState<u32, Vec3>),
    /// The hero's origin in the world, and how far that is above its foot in metres.
    position: Vec3,
    half_height: f32,
    next_key: u32,
    pub report: Report,
}

impl Level {
    /// With a hero that is 0.8 wide and 1.8 tall, whose foot is at the origin.
    pub fn new(setup: Setup) -> Self {
        Self::with_hero(setup, &rectangle(-0.4, -0.9, 0.4, 0.9))
    }

    /// `ring` is even about its origin in y. A round hero is the capsule in its box.
    pub fn with_hero(setup: Setup, ring: &[Vec2]) -> Self {
        let half = ring.iter().fold(Vec2::ZERO, |half, corner| half.max(corner.abs()));
        let config = CharacterConfig::<Vec3>::default()
            .with_step_height(0.35 * setup.unit)
            .with_snap_distance(0.35 * setup.unit);
        let (plane, solid, states, report) = Default::default();
        let mut level = Self {
            setup,
            plane,
            solid,
            config,
            states,
            position: Vec3::ZERO,
            half_height: half.y,
            next_key: 1,
            report,
        };
        let (ring, size): (Vec<_>, _) = (ring.iter().map(|&corner| corner * setup.unit).collect(), half * setup.unit);
        let (radius, length) = (size.min_element(), 2.0 * (size.y - size.min_element()));
        match (setup.is_3d, setup.is_round) {
            (true, true) => level.solid.insert(HERO, Solid::capsule(radius, length).unwrap(), Affine3A::IDENTITY),
            (true, false) => level.solid.insert(HERO, prism(&ring, size.x), Affine3A::IDENTITY),
            (false, true) => level.plane.insert(HERO, Outline2d::capsule(radius, length).unwrap(), Affine2::IDENTITY),
            (false, false) => level.plane.insert(HERO, Outline2d::polygon(ring).unwrap(), Affine2::IDENTITY),
        }
        .unwrap();
        level.put_hero(Vec3::ZERO);
        level
    }

    pub fn with_floor(setup: Setup) -> Self {
        let mut level = Self::new(setup);
        level.block(&rectangle(-50.0, -1.0, 50.0, 0.0));
        level
    }

    pub fn to_world(&self, point: Vec3) -> Vec3 {
        self.setup.origin + point * self.setup.unit
    }

    pub fn put_hero(&mut self, foot: Vec3) {
        self.set_position(self.to_world(foot + Vec3::Y * self.half_height));
    }

    fn set_position(&mut self, position: Vec3) {
        self.position = position;
        self.set_pose(HERO, position, Quat::IDENTITY);
    }

    fn set_pose(&mut self, key: u32, position: Vec3, rotation: Quat) {
        match self.setup.is_3d {
            true => self.solid.set_pose(key, Affine3A::from_rotation_translation(rotation, position)),
            false => {
                self.plane.set_pose(key, Affine2::from_angle_translation(rotation.to_scaled_axis().z, position.xy()))
            }
        }
        .unwrap();
    }

    /// Where the hero's foot is, in metres.
    pub fn foot(&self) -> Vec3 {
        (self.position - self.setup.origin) / self.setup.unit - Vec3::Y * self.half_height
    }

    pub fn block(&mut self, ring: &[Vec2]) -> u32 {
        self.block_of_depth(ring, DEPTH)
    }

    pub fn block_of_depth(&mut self, ring: &[Vec2], depth: f32) -> u32 {
        let ring: Vec<_> = ring.iter().map(|&corner| corner * self.setup.unit).collect();
        self.add(|| Outline2d::polygon(ring.clone()).unwrap(), |unit| prism(&ring, depth * unit))
    }

    /// Adds the shape of the level's dimension at its origin.
    pub fn add(&mut self, outline: impl FnOnce() -> Outline2d, solid: impl FnOnce(f32) -> Solid) -> u32 {
        let (key, Setup { unit, origin, .. }) = (self.next_key, self.setup);
        self.next_key += 1;
        match self.setup.is_3d {
            true => self.solid.insert(key, solid(unit), Affine3A::from_translation(origin)),
            false => self.plane.insert(key, outline(), Affine2::from_translation(origin.xy())),
        }
        .unwrap();
        key
    }

    pub fn make_one_way(&mut self, key: u32) {
        if self.setup.is_3d {
            self.solid.set_one_way(key, Some(Vec3::Y))
        } else {
            self.plane.set_one_way(key, Some(Vec2::Y))
        }
        .unwrap();
    }

    pub fn make_sensor(&mut self, key: u32) {
        if self.setup.is_3d { self.solid.set_sensor(key, true) } else { self.plane.set_sensor(key, true) }.unwrap();
    }

    pub fn place(&mut self, key: u32, offset: Vec3, rotation: Quat) {
        self.set_pose(key, self.to_world(offset), rotation);
    }

    pub fn shift(&mut self, key: u32, x: f32, y: f32) {
        self.place(key, Vec3::new(x, y, 0.0), Quat::IDENTITY);
    }

    pub fn drop_through(&mut self) {
        self.states.0.drop_through();
        self.states.1.drop_through();
    }

    /// One move of the controller. Returns the foot.
    pub fn walk_by(&mut self, wish: Vec3) -> Vec3 {
        let (wish, all, config) = (wish * self.setup.unit, SpaceFilter::default(), self.config);
        let position = if self.setup.is_3d {
            let (pose, state) = (Affine3A::from_translation(self.position), &mut self.states.1);
            let position = self.solid.move_character(HERO, pose, wish, &config, state, &all).unwrap();
            self.report = report(state, |normal| normal);
            position
        } else {
            let mut flat = CharacterConfig::<Vec2>::default().with_max_slope(config.max_slope).with_slide(config.slide);
            (flat.step_height, flat.snap_distance) = (config.step_height, config.snap_distance);
            let (pose, state) = (Affine2::from_translation(self.position.xy()), &mut self.states.0);
            let position = self.plane.move_character(HERO, pose, wish.xy(), &flat, state, &all).unwrap();
            self.report = report(state, |normal| normal.extend(0.0));
            position.extend(self.position.z)
        };
        self.set_position(position);
        self.foot()
    }

    /// The foot after each of so many moves.
    pub fn walk(&mut self, x: f32, y: f32, frames: usize) -> Vec<Vec3> {
        (0..frames).map(|_| self.walk_by(Vec3::new(x, y, 0.0))).collect()
    }

    /// One bare move-and-slide. Returns the foot, unless it is stuck.
    pub fn slide_by(&mut self, shift: Vec3) -> Option<Vec3> {
        let (velocity, second, all) = (shift * self.setup.unit, Duration::from_secs(1), SpaceFilter::default());
        let config: SlideConfig = self.config.slide;
        let (position, is_stuck) = if self.setup.is_3d {
            let output = self
                .solid
                .move_and_slide(HERO, self.position, Quat::IDENTITY, velocity, second, &config, &all)
                .unwrap();
            (output.position, output.is_stuck)
        } else {
            let output =
                self.plane.move_and_slide(HERO, self.position.xy(), 0.0, velocity.xy(), second, &config, &all).unwrap();
            (output.position.extend(self.position.z), output.is_stuck)
        };
        self.set_position(position);
        (!is_stuck).then(|| self.foot())
    }

    /// How deep the hero is in the shapes that `count`, in metres. This does not use sweeps.
    pub fn depth(&self, counts: impl Fn(u32) -> bool) -> f32 {
        let others: Vec<_> = self.plane.colliding_with(HERO).chain(self.solid.colliding_with(HERO)).collect();
        let depth = |&other: &u32| match self.setup.is_3d {
            true => self.solid.contact(HERO, other).unwrap().map_or(0.0, |contact| contact.depth),
            false => self.plane.contact(HERO, other).unwrap().map_or(0.0, |contact| contact.depth),
        };
        others.iter().filter(|&&other| counts(other)).map(depth).fold(0.0, f32::max) / self.setup.unit
    }

    pub fn touches(&self, key: u32) -> bool {
        self.plane.collides(HERO, key) || self.solid.collides(HERO, key)
    }

    /// Whether none of the shapes that `count` is between the hero's origin and where that was with its foot at `from`.
    pub fn came_freely(&self, from: Vec3, counts: impl Fn(u32) -> bool) -> bool {
        let (way, all) = (self.to_world(from + Vec3::Y * self.half_height) - self.position, SpaceFilter::default());
        let counts = |key| key != HERO && counts(key);
        match self.setup.is_3d {
            true => self.solid.cast_ray_predicate(self.position, way, way.length(), true, &all, &counts).is_none(),
            false => {
                self.plane.cast_ray_predicate(self.position.xy(), way.xy(), way.length(), true, &all, &counts).is_none()
            }
        }
    }
}

fn report<V: Copy>(state: &CharacterState<u32, V>, widen: impl Fn(V) -> Vec3) -> Report {
    let ground = state.ground().map(|ground| (ground.entity, widen(ground.normal)));
    Report {
        ground,
        is_crushed: state.is_crushed(),
        has_wall: state.wall().is_some(),
        has_ceiling: state.ceiling().is_some(),
    }
}
