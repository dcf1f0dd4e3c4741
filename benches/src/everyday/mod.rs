//! Everyday scenes as whole apps: ours with its default settings, avian, and one system on bare parry.

mod in_avian;
mod in_parry;
pub mod scenes;

use std::time::Duration;

use bevy::prelude::*;
use bevy_space_model::prelude::*;

use crate::crowd::{EventCount, Number, Pairs, WARM_UP, base_app, count, numbered};
use crate::measure::{assert_agree, growth, race, ratio};
use scenes::{Actor, Course, Form, LEVEL, NAMES, Scene, UNITS};

const FRAMES: usize = 100;
const FRAME_TIME: Duration = Duration::from_micros(1_000_000 / 64);

#[derive(Resource, Default)]
struct Frame(u32);

/// How far each ray of the last frame went.
#[derive(Resource, Default)]
struct Reaches(Vec<f32>);

#[derive(Component)]
struct OnCourse;

#[derive(Component)]
struct Walker {
    speed: f32,
    heading: f32,
}

impl Walker {
    /// Ahead, and down as hard.
    fn velocity(&self, is_flat: bool) -> Vec3 {
        let (sine, cosine) = self.heading.sin_cos();
        self.speed * if is_flat { vec3(cosine.signum(), -1.0, 0.0) } else { vec3(cosine, -1.0, sine) }
    }
}

/// An app that plays a scene. Each form's collider is made once, and `equip` puts it on an entity.
fn theatre<C: Send + Sync + 'static>(
    scene: &Scene,
    collider_of: impl Fn(Form) -> C,
    equip: impl Fn(&mut EntityCommands, &Actor, &C) + Send + Sync + 'static,
) -> App {
    let mut forms: Vec<(Form, C)> = Vec::new();
    let mut index_of = |form: Form| {
        forms.iter().position(|known| known.0 == form).unwrap_or_else(|| {
            forms.push((form, collider_of(form)));
            forms.len() - 1
        })
    };
    let indices: Vec<_> = scene.actors.iter().map(|actor| index_of(actor.form)).collect();
    let direct = move |mut commands: Commands,
                       (scene, mut frame): (Res<Scene>, ResMut<Frame>),
                       mut movers: Query<(Entity, &Number, &mut Transform), With<OnCourse>>| {
        let mut entering: Vec<_> = (0..scene.actors.len()).take_while(|_| frame.0 == 0).collect();
        for (entity, &Number(number), mut transform) in &mut movers {
            let actor = &scene.actors[number as usize];
            if actor.is_replaced_in(frame.0) {
                commands.entity(entity).despawn();
                entering.push(number as usize);
            } else {
                *transform = actor.at(frame.0);
            }
        }
        for (number, actor) in entering.into_iter().map(|number| (number, &scene.actors[number])) {
            let common = (Number(number as u32), actor.at(frame.0));
            let mut entity = match actor.course {
                Course::Still => commands.spawn(common),
                Course::Walk { speed } => commands.spawn((common, Walker { speed, heading: actor.lead as f32 })),
                _ => commands.spawn((common, OnCourse)),
            };
            equip(&mut entity, actor, &forms[indices[number]].1);
        }
        frame.0 += 1;
    };
    let mut app = base_app();
    app.insert_resource(scene.clone())
        .init_resource::<Frame>()
        .init_resource::<Reaches>()
        .add_systems(PreUpdate, direct);
    app
}

fn our_app(scene: &Scene, sweeps_bullets: bool) -> App {
    fn with_shapes<S: Component + Clone>(scene: &Scene, sweeps_bullets: bool, shape_of: fn(Form) -> S) -> App {
        theatre(scene, shape_of, move |entity, actor, shape| {
            let common = (shape.clone(), SpaceLayers::new(actor.layers.0, actor.layers.1), ReportCollisions);
            match actor.course {
                Course::Flight { .. } if sweeps_bullets => entity.insert((common, Swept::default())),
                _ => entity.insert(common),
            };
        })
    }
    let mut app = match scene.is_flat {
        true => with_shapes::<Shape2d>(scene, sweeps_bullets, |form| match form {
            Form::Ball { radius } => Circle::new(radius).into(),
            Form::Capsule { radius, length } => Capsule2d::new(radius, length).into(),
            Form::Block(size) => Rectangle::from_size(size.xy()).into(),
            Form::Hills => unreachable!("hills are not flat"),
        }),
        false => with_shapes::<Shape3d>(scene, sweeps_bullets, |form| match form {
            Form::Ball { radius } => Sphere::new(radius).into(),
            Form::Capsule { radius, length } => Capsule3d::new(radius, length).into(),
            Form::Block(size) => Cuboid::from_size(size).into(),
            Form::Hills => {
                let (points, triangles) = scenes::hills();
                Shape3d::triangles(&points, &triangles)
            }
        }),
    };
    app.add_plugins(SpaceModelPlugin::default())
        .add_systems(Update, (walk, count::<CollisionStarted>, count::<CollisionEnded>))
        .add_systems(Last, cast_rays);
    app
}

type HasNoController = (Without<Character2d>, Without<Character3d>);

fn walk(
    (plane, solids): (Res<SpaceModel2d>, Res<SpaceModel3d>),
    (scene, frame): (Res<Scene>, Res<Frame>),
    mut walkers: Query<(Entity, &Walker, &mut Transform), HasNoController>,
) {
    let (config, all) = (SlideConfig::default(), SpaceFilter::default());
    for (entity, walker, mut transform) in walkers.iter_mut().filter(|_| frame.0 > 2) {
        let (from, velocity) = (transform.translation, walker.velocity(scene.is_flat));
        transform.translation = match scene.is_flat {
            true => plane
                .move_and_slide(entity, from.xy(), 0.0, velocity.xy(), FRAME_TIME, &config, &all)
                .unwrap()
                .position
                .extend(0.0),
            false => {
                solids
                    .move_and_slide(entity, from, Quat::IDENTITY, velocity, FRAME_TIME, &config, &all)
                    .unwrap()
                    .position
            }
        };
    }
}

fn cast_rays((plane, solids): (Res<SpaceModel2d>, Res<SpaceModel3d>), scene: Res<Scene>, mut reaches: ResMut<Reaches>) {
    let (filter, length) = (SpaceFilter::from_mask(LEVEL | UNITS), scene.ray_length);
    let reach = |ray: &Ray3d| match scene.is_flat {
        true => plane
            .cast_ray(ray.origin.xy(), ray.direction.xy(), length, true, &filter)
            .map_or(length, |hit| hit.distance),
        false => solids.cast_ray(ray.origin, ray.direction, length, true, &filter).map_or(length, |hit| hit.distance),
    };
    reaches.0 = scene.rays.iter().map(reach).collect();
}

/// The median times of two apps, which have then played the same frames.
fn race_apps(mut apps: [&mut App; 2]) -> [crate::measure::Timing; 2] {
    for app in &mut apps {
        app.finish();
        app.cleanup();
        (0..WARM_UP).for_each(|_| app.update());
    }
    let [first, second] = apps;
    race(FRAMES, 10, [&mut |_| first.update(), &mut |_| second.update()])
}

/// How far the walkers have come in all. None may be under the ground.
fn walked(scene: &Scene, app: &mut App) -> f32 {
    let mut walkers = app.world_mut().query_filtered::<(&Number, &Transform), With<Walker>>();
    let way = |(number, end): (&Number, &Transform)| {
        assert!(end.translation.y > if scene.is_flat { 0.0 } else { scenes::ground(end.translation) });
        scene.actors[number.0 as usize].home.translation.xz().distance(end.translation.xz())
    };
    walkers.iter(app.world()).map(way).sum()
}

fn assert_same_rays(name: &str, apps: [&App; 2]) {
    let [own, other] = apps.map(|app| &app.world().resource::<Reaches>().0);
    if !own.is_empty() {
        assert_agree(name, own.iter().zip(other).filter(|(a, b)| (*a - *b).abs() > 0.2).count(), own.len());
    }
}

pub fn run() {
    for (name, scene) in NAMES.map(|name| (name, Scene::named(name))) {
        let (mut own, mut avian) = (
            our_app(&scene, false),
            if scene.is_flat { in_avian::flat::app(&scene) } else { in_avian::solid::app(&scene) },
        );
        let [ours, theirs] = race_apps([&mut own, &mut avian]);
        ratio(name, ours, "avian", theirs);
        // parry has no move-and-slide. In the other scenes it is the judge, as avian's answers lag by a frame.
        if scene.actors.iter().any(|actor| matches!(actor.course, Course::Walk { .. })) {
            assert!(
                (walked(&scene, &mut own) / walked(&scene, &mut avian) - 1.0).abs() < 0.1,
                "{name}: the walkers differ"
            );
            continue;
        }
        let (mut own, mut parry) = (
            our_app(&scene, false),
            if scene.is_flat { in_parry::flat::app(&scene) } else { in_parry::solid::app(&scene) },
        );
        let [ours, theirs] = race_apps([&mut own, &mut parry]);
        ratio(name, ours, "parry", theirs);
        assert_same_rays(name, [&own, &parry]);
        if scene.rays.is_empty() {
            let world = own.world();
            let pairs = world
                .resource::<SpaceModel2d>()
                .colliding_pairs()
                .chain(world.resource::<SpaceModel3d>().colliding_pairs());
            let (own, other): (Pairs, _) = (numbered(world, pairs), &parry.world().resource::<in_parry::Colliding>().0);
            assert_agree(name, own.symmetric_difference(other).count(), own.len());
        }
    }
}

/// The same bullets, with and without their whole motion checked.
pub fn swept() {
    for name in ["bullets", "shots"] {
        let mut apps = [false, true].map(|sweeps_bullets| our_app(&Scene::named(name), sweeps_bullets));
        let [plain, swept] = race_apps(apps.each_mut());
        growth(&format!("swept-{name}"), [("a frame", plain), ("swept", swept)]);
        let [plain, swept] = apps.map(|app| app.world().resource::<EventCount>().0);
        assert!(swept > plain, "{name}: sweeping found no more hits");
    }
}

/// The same walkers by a bare move-and-slide, and as characters.
pub fn controllers() {
    let steer =
        |mut commands: Commands,
         scene: Res<Scene>,
         mut walkers: Query<(Entity, &Walker, Option<&mut Character2d>, Option<&mut Character3d>)>| {
            for (entity, walker, flat, solid) in &mut walkers {
                let wish = walker.velocity(scene.is_flat) * FRAME_TIME.as_secs_f32();
                match (flat, solid) {
                    (Some(mut character), _) => character.walk(wish.xy()),
                    (_, Some(mut character)) => character.walk(wish),
                    _ if scene.is_flat => _ = commands.entity(entity).insert(Character2d::default()),
                    _ => _ = commands.entity(entity).insert(Character3d::default()),
                }
            }
        };
    for (name, scene) in ["platformer", "walkers"].map(|name| (name, Scene::named(name))) {
        let mut apps = [(); 2].map(|()| our_app(&scene, false));
        apps[1].add_systems(Update, steer);
        let [bare, controller] = race_apps(apps.each_mut());
        growth(&format!("characters-{name}"), [("a frame of bare slides", bare), ("of characters", controller)]);
        let [slid, strode] = apps.each_mut().map(|app| walked(&scene, app));
        assert!(strode > 0.9 * slid, "{name}: the characters got {strode} far, and the slides {slid}");
    }
}
