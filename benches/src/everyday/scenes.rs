//! What ordinary games hold: circles, capsules, boxes, bullets and rays.

use std::f32::consts::TAU;

use bevy::prelude::*;
use fastrand::Rng;

pub const NAMES: [&str; 10] =
    ["bullets", "horde", "auras", "crates", "platformer", "lasers", "balls", "shots", "walkers", "lidar"];

pub const LEVEL: u32 = 1;
pub const UNITS: u32 = 2;
const EFFECTS: u32 = 4;
const HILLS_SIDE: u32 = 256;

/// In a flat scene, z is left out.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Ball { radius: f32 },
    Capsule { radius: f32, length: f32 },
    Block(Vec3),
    Hills,
}

#[derive(Clone, Copy)]
pub enum Course {
    Still,
    /// Round an ellipse of these radii, while it turns by `spin` in each frame.
    Loop {
        radii: Vec3,
        spin: Vec3,
    },
    /// By `step` in each frame. After `life` frames a new one takes its place.
    Flight {
        step: Vec3,
        life: u32,
    },
    /// By move-and-slide.
    Walk {
        speed: f32,
    },
}

#[derive(Clone, Copy)]
pub struct Actor {
    pub form: Form,
    pub home: Transform,
    pub course: Course,
    /// The layer that it is on, and those that it meets.
    pub layers: (u32, u32),
    /// How far into its course it starts, in frames.
    pub lead: u32,
}

impl Actor {
    pub fn at(&self, frame: u32) -> Transform {
        let (home, time) = (self.home, frame + self.lead);
        match self.course {
            Course::Loop { radii, spin } => {
                let (sine, cosine) = (time as f32 * 0.03).sin_cos();
                let rotation = Quat::from_scaled_axis(spin * frame as f32) * home.rotation;
                home.with_translation(home.translation + radii * vec3(cosine, sine, sine)).with_rotation(rotation)
            }
            Course::Flight { step, life } => home.with_translation(home.translation + step * (time % life) as f32),
            Course::Still | Course::Walk { .. } => home,
        }
    }

    pub fn is_replaced_in(&self, frame: u32) -> bool {
        matches!(self.course, Course::Flight { life, .. } if (frame + self.lead).is_multiple_of(life))
    }
}

#[derive(Clone, Resource)]
pub struct Scene {
    pub is_flat: bool,
    pub actors: Vec<Actor>,
    /// Cast in each frame, as far as `ray_length`.
    pub rays: Vec<Ray3d>,
    pub ray_length: f32,
    rng: Rng,
}

pub fn ground(at: Vec3) -> f32 {
    2.5 * (at.x / 13.0).cos() * (at.z / 19.0).sin() + 0.5 * (at.x / 3.0 - at.z / 2.0).cos()
}

pub fn hills() -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let (mut points, mut triangles) = (Vec::new(), Vec::new());
    for (x, z) in (0..=HILLS_SIDE).flat_map(|z| (0..=HILLS_SIDE).map(move |x| (x, z))) {
        let (at, own) = (uvec3(x, 0, z).as_vec3() - HILLS_SIDE as f32 / 2.0, points.len() as u32);
        points.push(at.with_y(ground(at)));
        if x > 0 && z > 0 {
            let behind = own - HILLS_SIDE - 1;
            triangles.extend([[own, behind, own - 1], [own - 1, behind, behind - 1]]);
        }
    }
    (points, triangles)
}

impl Scene {
    pub fn named(name: &str) -> Self {
        let is_flat = NAMES[..6].contains(&name);
        let mut scene =
            Self { is_flat, actors: Vec::new(), rays: Vec::new(), ray_length: 0.0, rng: Rng::with_seed(1997) };
        match name {
            "bullets" | "lasers" => scene.fill_arena(name == "bullets"),
            "horde" | "auras" | "crates" | "balls" => scene.fill_throng(name),
            "platformer" => scene.fill_floors(),
            _ => scene.fill_hills(name),
        }
        scene
    }

    fn add(&mut self, form: Form, at: Vec3, course: Course, layers: (u32, u32)) -> &mut Actor {
        let lead = self.rng.u32(..1000);
        self.actors.push_mut(Actor { form, home: Transform::from_translation(at), course, layers, lead })
    }

    fn within(&mut self, reach: Vec3) -> Vec3 {
        Vec3::from_array([0; 3].map(|_| 2.0 * self.rng.f32() - 1.0)) * reach
    }

    fn fill_arena(&mut self, has_bullets: bool) {
        let (arena, patrol) =
            (vec3(1000.0, 600.0, 0.0), Course::Loop { radii: vec3(60.0, 60.0, 0.0), spin: Vec3::ZERO });
        for index in 0..600 {
            let (at, turn) = (self.within(arena), Quat::from_rotation_z(self.rng.f32() * TAU));
            match index % 3 {
                0 => _ = self.add(Form::Capsule { radius: 8.0, length: 12.0 }, at, patrol, (UNITS, EFFECTS)),
                _ => {
                    self.add(Form::Block(vec3(40.0, 12.0, 0.0)), at, Course::Still, (LEVEL, EFFECTS)).home.rotation =
                        turn
                }
            }
        }
        let guns = [0; 20].map(|_| self.within(0.8 * arena));
        for gun in guns.into_iter().cycle().take(5000) {
            let (way, origin) = (Vec2::from_angle(self.rng.f32() * TAU).extend(0.0), self.within(arena));
            if has_bullets {
                self.add(
                    Form::Ball { radius: 3.0 },
                    gun,
                    Course::Flight { step: way * 5.0, life: 120 },
                    (EFFECTS, LEVEL | UNITS),
                );
            } else {
                self.rays.push(Ray3d::new(origin, Dir3::new(way).unwrap()));
            }
        }
        self.ray_length = 400.0;
    }

    fn fill_throng(&mut self, name: &str) {
        let (flat, all) = (vec3(1.0, 1.0, 0.0), (UNITS, UNITS));
        let stroll = |radius: f32, spin: f32| Course::Loop { radii: flat * radius, spin: Vec3::Z * spin };
        for index in
            0..[("auras", 500), ("crates", 10_000)].iter().find(|known| known.0 == name).map_or(3000, |known| known.1)
        {
            let ([first, second], spin) = ([0; 2].map(|_| self.within(Vec3::ONE)), self.within(Vec3::splat(0.02)));
            match name {
                "horde" => {
                    _ = self.add(Form::Ball { radius: 10.0 }, (first + second) * flat * 500.0, stroll(40.0, 0.0), all)
                }
                "auras" => {
                    let unit = *self.add(
                        Form::Ball { radius: 8.0 },
                        first * flat * 1500.0,
                        stroll(60.0, 0.0),
                        (UNITS, EFFECTS),
                    );
                    self.actors.push(Actor { form: Form::Ball { radius: 200.0 }, layers: (EFFECTS, UNITS), ..unit });
                }
                "crates" => self
                    .add(Form::Block(flat * 14.0), first * flat * 2000.0, stroll(60.0, 0.02), all)
                    .home
                    .rotate_z(second.z * 3.0),
                _ => {
                    let form = [
                        Form::Ball { radius: 0.5 },
                        Form::Capsule { radius: 0.3, length: 1.0 },
                        Form::Block(Vec3::splat(0.8)),
                    ][index % 3];
                    let tumble = Course::Loop { radii: Vec3::splat(2.0), spin };
                    self.add(form, first * 14.0, tumble, all).home.rotation = Quat::from_scaled_axis(second * 3.0);
                }
            }
        }
    }

    fn fill_floors(&mut self) {
        for floor in 0..50 {
            let height = floor as f32 * 96.0;
            for column in (0..400).filter(|column| floor == 0 || (column + 5 * floor) % 22 >= 3) {
                self.add(
                    Form::Block(vec3(16.0, 16.0, 0.0)),
                    vec3(column as f32 * 16.0, height, 0.0),
                    Course::Still,
                    (LEVEL, UNITS),
                );
            }
            for _ in 0..10 {
                let at = vec3(3200.0, height + 30.0, 0.0) + self.within(Vec3::X * 2500.0);
                self.add(
                    Form::Capsule { radius: 6.0, length: 12.0 },
                    at,
                    Course::Walk { speed: 120.0 },
                    (UNITS, LEVEL),
                );
            }
        }
    }

    fn fill_hills(&mut self, name: &str) {
        self.add(Form::Hills, Vec3::ZERO, Course::Still, (LEVEL, UNITS | EFFECTS));
        let (course, meets) = match name {
            "walkers" => (Course::Walk { speed: 4.0 }, LEVEL),
            _ => (Course::Loop { radii: vec3(2.0, 0.0, 2.0), spin: Vec3::ZERO }, EFFECTS),
        };
        for index in 0..11_200 {
            let (at, way) = (self.within(vec3(100.0, 0.0, 100.0)), self.within(vec3(1.0, 0.2, 1.0)).normalize());
            let over = |height: f32| at.with_y(ground(at) + height);
            match (index, name) {
                (..1000, _) => self
                    .add(Form::Block(Vec3::splat(1.5)), over(0.5), Course::Still, (LEVEL, UNITS | EFFECTS))
                    .home
                    .rotate_y(way.x * 3.0),
                (..1200, _) => {
                    _ = self.add(Form::Capsule { radius: 0.4, length: 1.0 }, over(3.0), course, (UNITS, meets))
                }
                (..3200, "shots") => {
                    self.add(
                        Form::Ball { radius: 0.15 },
                        over(1.5),
                        Course::Flight { step: way * 0.3, life: 90 },
                        (EFFECTS, LEVEL | UNITS),
                    );
                }
                (_, "lidar") => self.rays.push(Ray3d::new(over(2.0), Dir3::new(way).unwrap())),
                _ => {}
            }
        }
        self.ray_length = 50.0;
    }
}
