//! The everyday scenes on bare parry: one system with a `Bvh` and `intersection_test`, which sends no events.

use bevy::prelude::*;

use crate::crowd::Pairs;

#[derive(Resource, Default)]
pub struct Colliding(pub Pairs);

/// What both dimensions have. The module also needs `shape`, `pose` and `vector`.
macro_rules! app_on {
    ($parry:ident) => {
        use bevy::prelude::*;
        use $parry::math::{Pose, Vector};
        use $parry::partitioning::{Bvh, BvhWorkspace};
        use $parry::query::{Ray, intersection_test};
        use $parry::shape::SharedShape;

        use super::Colliding;
        use crate::crowd::{EventCount, Number, Pairs};
        use crate::everyday::scenes::{Form, LEVEL, Scene, UNITS};
        use crate::everyday::{Reaches, theatre};

        #[derive(Component)]
        struct Collider(SharedShape);

        pub fn app(scene: &Scene) -> App {
            let mut app = theatre(scene, shape, |entity, _, shape| _ = entity.insert(Collider(shape.clone())));
            app.init_resource::<Colliding>().add_systems(Last, detect);
            app
        }

        fn detect(
            (mut tree, mut workspace, mut placed): (Local<Bvh>, Local<BvhWorkspace>, Local<Vec<(Pose, SharedShape)>>),
            (mut colliding, mut reaches, mut changes): (ResMut<Colliding>, ResMut<Reaches>, ResMut<EventCount>),
            scene: Res<Scene>,
            moved: Query<(&Number, &Collider, &Transform), Changed<Transform>>,
        ) {
            if placed.is_empty() {
                let mut all: Vec<_> = moved.iter().collect();
                all.sort_by_key(|(number, ..)| number.0);
                placed.extend(all.into_iter().map(|(_, collider, _)| (Pose::IDENTITY, collider.0.clone())));
            }
            for (&Number(number), collider, transform) in &moved {
                placed[number as usize].0 = pose(transform);
                tree.insert_or_update_partially(collider.0.compute_aabb(&placed[number as usize].0), number, 0.0);
            }
            tree.refit(&mut workspace);
            tree.optimize_incremental(&mut workspace);

            let (mut pairs, layers) =
                (Pairs::with_capacity(colliding.0.len()), |number: u32| scene.actors[number as usize].layers);
            tree.traverse_bvtt_single_tree::<false>(&mut workspace, &mut |a, b| {
                let (own, other) = (&placed[a as usize], &placed[b as usize]);
                let interact = layers(a).0 & layers(b).1 != 0 && layers(b).0 & layers(a).1 != 0;
                if interact && intersection_test(&own.0, &*own.1, &other.0, &*other.1).unwrap().intersecting {
                    pairs.insert([a.min(b), a.max(b)]);
                }
            });
            changes.0 += pairs.symmetric_difference(&colliding.0).count();
            colliding.0 = pairs;

            let reach = |ray: &Ray3d| {
                let ray = Ray::new(vector(ray.origin), vector(*ray.direction));
                let distance = |number: u32, nearest: f32| {
                    let (pose, shape) =
                        Some(&placed[number as usize]).filter(|_| layers(number).0 & (LEVEL | UNITS) != 0)?;
                    shape.cast_ray(pose, &ray, nearest, true)
                };
                tree.cast_ray(&ray, scene.ray_length, distance).map_or(scene.ray_length, |hit| hit.1)
            };
            reaches.0 = scene.rays.iter().map(reach).collect();
        }
    };
}

pub mod flat {
    app_on!(parry2d);

    fn vector(at: Vec3) -> Vector {
        Vector::new(at.x, at.y)
    }

    fn pose(transform: &Transform) -> Pose {
        let (z, w) = (transform.rotation.z, transform.rotation.w);
        Pose::from_parts(
            vector(transform.translation),
            parry2d::math::Rotation::from_cos_sin_unchecked(w * w - z * z, 2.0 * w * z),
        )
    }

    fn shape(form: Form) -> SharedShape {
        match form {
            Form::Ball { radius } => SharedShape::ball(radius),
            Form::Capsule { radius, length } => SharedShape::capsule_y(length / 2.0, radius),
            Form::Block(size) => SharedShape::cuboid(size.x / 2.0, size.y / 2.0),
            Form::Hills => unreachable!("hills are not flat"),
        }
    }
}

pub mod solid {
    app_on!(parry3d);

    fn vector(at: Vec3) -> Vector {
        Vector::new(at.x, at.y, at.z)
    }

    fn pose(transform: &Transform) -> Pose {
        Pose::from_parts(
            vector(transform.translation),
            parry3d::math::Rotation::from_array(transform.rotation.to_array()),
        )
    }

    fn shape(form: Form) -> SharedShape {
        match form {
            Form::Ball { radius } => SharedShape::ball(radius),
            Form::Capsule { radius, length } => SharedShape::capsule_y(length / 2.0, radius),
            Form::Block(size) => SharedShape::cuboid(size.x / 2.0, size.y / 2.0, size.z / 2.0),
            Form::Hills => {
                let (points, triangles) = crate::everyday::scenes::hills();
                SharedShape::trimesh(points.into_iter().map(vector).collect(), triangles).unwrap()
            }
        }
    }
}
