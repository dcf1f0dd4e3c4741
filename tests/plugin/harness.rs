//! An app on a manual clock, and what it has sent.

use std::time::Duration;

use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_space_model::prelude::*;

/// What observers were told, in order: whether it was a start, the target, and the other entity.
#[derive(Resource, Default)]
struct Told(Vec<(bool, Entity, Entity)>);

#[derive(Deref, DerefMut)]
pub struct Harness(App);

impl Harness {
    pub fn new() -> Self {
        Self::with(SpaceModelPlugin::default())
    }

    /// Each update after the first takes one fixed step.
    pub fn with(plugin: SpaceModelPlugin) -> Self {
        Self::with_assets(plugin, AssetPlugin::default())
    }

    pub fn with_assets(plugin: SpaceModelPlugin, assets: AssetPlugin) -> Self {
        Self::with_plugins((assets, plugin))
    }

    pub fn with_plugins<M>(plugins: impl bevy::app::Plugins<M>) -> Self {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, TransformPlugin, plugins))
            .init_asset::<Mesh>()
            .init_resource::<Told>()
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 64))
            .add_observer(|event: On<CollisionStarted>, mut told: ResMut<Told>| {
                told.0.push((true, event.entity, event.other))
            })
            .add_observer(|event: On<CollisionEnded>, mut told: ResMut<Told>| {
                told.0.push((false, event.entity, event.other))
            })
            .add_observer(|event: On<SightGained>, mut told: ResMut<Told>| {
                told.0.push((true, event.viewer, event.seen))
            })
            .add_observer(|event: On<SightLost>, mut told: ResMut<Told>| {
                told.0.push((false, event.viewer, event.seen))
            });
        app.update();
        Self(app)
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world_mut().spawn(bundle).id()
    }

    pub fn edit(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.world_mut().entity_mut(entity)
    }

    pub fn meshes(&mut self) -> Mut<'_, Assets<Mesh>> {
        self.world_mut().resource_mut()
    }

    pub fn space(&self) -> &SpaceModel2d {
        self.world().resource()
    }

    pub fn solids(&self) -> &SpaceModel3d {
        self.world().resource()
    }

    /// Runs frames until files have loaded and `is_done`.
    pub fn wait(&mut self, is_done: impl Fn(&mut Self) -> bool) {
        for _ in 0..20_000 {
            self.update();
            if is_done(self) {
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        panic!("nothing loaded");
    }

    /// Runs a frame, and returns what observers were told since the last.
    pub fn step(&mut self) -> Vec<(bool, Entity, Entity)> {
        self.update();
        self.space().validate().unwrap();
        std::mem::take(&mut self.world_mut().resource_mut::<Told>().0)
    }

    pub fn messages<M: Message>(&mut self) -> Vec<M> {
        self.world_mut().resource_mut::<Messages<M>>().drain().collect()
    }

    /// The warnings of three frames.
    pub fn warnings(&mut self) -> Vec<(Entity, String)> {
        let warnings = (0..3).flat_map(|_| {
            self.step();
            self.messages::<SpaceModelWarning>()
        });
        warnings.map(|warning| (warning.entity, warning.cause)).collect()
    }
}

pub fn at(x: f32, y: f32) -> Transform {
    Transform::from_xyz(x, y, 0.0)
}

pub fn square(side: f32) -> Shape2d {
    Rectangle::from_length(side).into()
}
