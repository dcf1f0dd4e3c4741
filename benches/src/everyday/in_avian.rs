//! The everyday scenes in avian, with one substep. What stands still is static, and the rest are kinematic sensors.

/// What both dimensions have. The module also needs `collider`, `slide` and `cast_ray`.
macro_rules! app_in {
    ($avian:ident) => {
        use bevy::prelude::*;
        use $avian::prelude::*;

        use crate::crowd::count;
        use crate::everyday::scenes::{Course, Form, LEVEL, Scene, UNITS};
        use crate::everyday::{FRAME_TIME, Frame, Reaches, Walker, theatre};

        pub fn app(scene: &Scene) -> App {
            let mut app = theatre(scene, collider, |entity, actor, collider| {
                let common = (collider.clone(), CollisionLayers::from_bits(actor.layers.0, actor.layers.1));
                match actor.course {
                    Course::Still => entity.insert((common, RigidBody::Static)),
                    _ => {
                        entity.insert((common, RigidBody::Kinematic, Sensor, SleepingDisabled, CollisionEventsEnabled))
                    }
                };
            });
            let walk =
                |mover: MoveAndSlide, frame: Res<Frame>, mut walkers: Query<(&Collider, &Walker, &mut Transform)>| {
                    let (config, level) = (MoveAndSlideConfig::default(), SpatialQueryFilter::from_mask(LEVEL));
                    for (collider, walker, mut transform) in walkers.iter_mut().filter(|_| frame.0 > 2) {
                        transform.translation = slide(&mover, collider, transform.translation, walker, &config, &level);
                    }
                };
            let cast_rays = |space: SpatialQuery, scene: Res<Scene>, mut reaches: ResMut<Reaches>| {
                let (filter, length) = (SpatialQueryFilter::from_mask(LEVEL | UNITS), scene.ray_length);
                let reach = |ray: &Ray3d| cast_ray(&space, ray, length, &filter).map_or(length, |hit| hit.distance);
                reaches.0 = scene.rays.iter().map(reach).collect();
            };
            app.add_plugins(PhysicsPlugins::default())
                .insert_resource(SubstepCount(1))
                .add_systems(Update, (walk, count::<CollisionStart>, count::<CollisionEnd>))
                .add_systems(Last, cast_rays);
            app
        }
    };
}

pub mod flat {
    app_in!(avian2d);

    fn collider(form: Form) -> Collider {
        match form {
            Form::Ball { radius } => Collider::circle(radius),
            Form::Capsule { radius, length } => Collider::capsule(radius, length),
            Form::Block(size) => Collider::rectangle(size.x, size.y),
            Form::Hills => unreachable!("hills are not flat"),
        }
    }

    fn slide(
        mover: &MoveAndSlide,
        own: &Collider,
        from: Vec3,
        walker: &Walker,
        config: &MoveAndSlideConfig,
        filter: &SpatialQueryFilter,
    ) -> Vec3 {
        let velocity = walker.velocity(true).xy();
        mover
            .move_and_slide(own, from.xy(), 0.0, velocity, FRAME_TIME, config, filter, |_| {
                MoveAndSlideHitResponse::Accept
            })
            .position
            .extend(0.0)
    }

    fn cast_ray(space: &SpatialQuery, ray: &Ray3d, length: f32, filter: &SpatialQueryFilter) -> Option<RayHitData> {
        space.cast_ray(ray.origin.xy(), Dir2::new_unchecked(ray.direction.xy()), length, true, filter)
    }
}

pub mod solid {
    app_in!(avian3d);

    fn collider(form: Form) -> Collider {
        match form {
            Form::Ball { radius } => Collider::sphere(radius),
            Form::Capsule { radius, length } => Collider::capsule(radius, length),
            Form::Block(size) => Collider::cuboid(size.x, size.y, size.z),
            Form::Hills => {
                let (points, triangles) = crate::everyday::scenes::hills();
                Collider::trimesh(points, triangles)
            }
        }
    }

    fn slide(
        mover: &MoveAndSlide,
        own: &Collider,
        from: Vec3,
        walker: &Walker,
        config: &MoveAndSlideConfig,
        filter: &SpatialQueryFilter,
    ) -> Vec3 {
        let velocity = walker.velocity(false);
        mover
            .move_and_slide(own, from, Quat::IDENTITY, velocity, FRAME_TIME, config, filter, |_| {
                MoveAndSlideHitResponse::Accept
            })
            .position
    }

    fn cast_ray(space: &SpatialQuery, ray: &Ray3d, length: f32, filter: &SpatialQueryFilter) -> Option<RayHitData> {
        space.cast_ray(ray.origin, ray.direction, length, true, filter)
    }
}
