//! Components go through reflection and text, as they do in a Bevy scene.

use bevy::prelude::*;
use bevy::reflect::serde::{ReflectDeserializer, ReflectSerializer};
use bevy_space_model::prelude::*;

use crate::harness::{Harness, at, square};

/// A line for each of the crate's components on an entity.
fn save(app: &Harness, entity: Entity) -> Vec<String> {
    let registry = app.world().resource::<AppTypeRegistry>().read();
    let own = registry.iter().filter(|entry| entry.type_info().type_path().starts_with("bevy_space_model"));
    let components = own.filter_map(|entry| entry.data::<ReflectComponent>()?.reflect(app.world().entity(entity)));
    let mut lines: Vec<_> =
        components.map(|component| ron::to_string(&ReflectSerializer::new(component, &registry)).unwrap()).collect();
    lines.sort();
    lines
}

fn load<'a>(app: &mut Harness, lines: impl IntoIterator<Item = &'a str>) -> Result<Entity, ron::de::SpannedError> {
    let (registry, entity) = (app.world().resource::<AppTypeRegistry>().clone(), app.spawn(()));
    for line in lines {
        let component = ron::Options::default().from_str_seed(line, ReflectDeserializer::new(&registry.read()))?;
        app.edit(entity).insert_reflect(component);
    }
    Ok(entity)
}

/// Both models and a view have what the entities of the fixture stand for.
fn check(app: &mut Harness, entities: &[Entity]) {
    assert_eq!(app.warnings(), []);
    assert_eq!([0, 1].map(|index| app.space().area(entities[index])), [Ok(4.0), Ok(2.0)]);
    assert_eq!([2, 3].map(|index| app.solids().volume(entities[index])), [Ok(6.0), Ok(8.0)]);
    assert_eq!(app.space().layers(entities[0]).unwrap().memberships, 4);
    let lens = app.world().get::<View>(entities[4]).unwrap().viewpoint().unwrap().lens;
    assert_eq!(lens, Lens::orthographic(4.0, 2.0).with_far(9.0));
}

#[test]
fn components_survive_saving_and_loading() {
    let mut app = Harness::new();
    let entities = [
        app.spawn((
            Shape2d::from(Rectangle::from_length(2.0)),
            SpaceLayers::new(4, 6),
            Swept::turning(3.0),
            ReportCollisions,
        )),
        app.spawn(Tiles::from(Octgrid::new(Block::new([0; 2], [2, 1]), 7).unwrap())),
        app.spawn((Shape3d::from(Cuboid::new(1.0, 2.0, 3.0)), ViewRole::OnlySeen)),
        app.spawn(Voxels::from(BoxGrid::new(Block::new([0; 3], [2; 3]), 5).unwrap())),
        app.spawn(Viewer::new(Lens::orthographic(4.0, 2.0)).with_far(9.0)),
    ];
    let (saved, mut later) = (entities.map(|entity| save(&app, entity)), Harness::new());
    let loaded = saved.each_ref().map(|lines| load(&mut later, lines.iter().map(String::as_str)).unwrap());
    check(&mut later, &loaded);
    assert_eq!(loaded.map(|entity| save(&later, entity)), saved);
}

#[test]
fn components_of_version_1_load_and_those_of_an_unknown_one_do_not() {
    let (text, mut app) =
        (std::fs::read_to_string("tests/plugin/fixtures/components-v1.txt").unwrap().replace('\r', ""), Harness::new());
    let entities: Vec<_> = text.split("\n\n").map(|entity| load(&mut app, entity.lines()).unwrap()).collect();
    check(&mut app, &entities);
    assert!(load(&mut app, text.replace("V1", "V99").lines()).unwrap_err().to_string().contains("V99"));
}

#[test]
fn every_other_form_of_version_1_is_read_and_written_unchanged() {
    let mut app = Harness::new();
    let needs_robots = |line: &str| line.contains("::Joints") || line.contains("::RobotLink");
    for line in
        include_str!("fixtures/forms-v1.txt").lines().filter(|line| cfg!(feature = "urdf") || !needs_robots(line))
    {
        let entity = load(&mut app, [line]).unwrap();
        let saved = save(&app, entity);
        assert!(saved.iter().any(|own| own == line), "{saved:?}");
    }
}

#[test]
fn round_shapes_and_settings_of_version_2_are_read_and_written_unchanged() {
    let mut app = Harness::new();
    for line in include_str!("fixtures/forms-v2.txt").lines() {
        let entity = load(&mut app, [line]).unwrap();
        assert_eq!(save(&app, entity), [line]);
    }
    assert_eq!(app.warnings(), []);
    // These points are between the corners of a stand-in.
    let way = Vec2::from_angle(0.06) * 1.999;
    assert_eq!(
        (app.space().shapes_at(way + Vec2::Y * 1.5).len(), app.solids().shapes_at(way.extend(0.0)).len()),
        (1, 2)
    );

    let (registry, text) =
        (app.world().resource::<AppTypeRegistry>().clone(), include_str!("fixtures/settings-v2.txt"));
    let loaded = ron::Options::default().from_str_seed(text, ReflectDeserializer::new(&registry.read())).unwrap();
    let settings = SpaceModelSettings::from_reflect(&*loaded).unwrap();
    assert_eq!(ron::to_string(&ReflectSerializer::new(&settings, &registry.read())).unwrap(), text.trim());
    app.insert_resource(settings);
    assert!(app.space().stats().visitors == 1 && app.warnings().is_empty() && app.space().stats().visitors == 0);
}

#[test]
fn settings_of_version_1_load_and_put_the_shapes_on_their_grids() {
    let mut app = Harness::new();
    let flat = [(0.0, 0.0), (1.1, 0.0), (0.5, 0.8)].map(|(x, y)| app.spawn((square(1.0), at(x, y), ReportCollisions)));
    let solid = [0.0, 1.05].map(|x| app.spawn((Shape3d::from(Cuboid::default()), at(x, 0.0), ReportCollisions)));
    assert_eq!(app.step().len(), 4);

    let (registry, text) =
        (app.world().resource::<AppTypeRegistry>().clone(), include_str!("fixtures/settings-v1.txt"));
    let loaded = ron::Options::default().from_str_seed(text, ReflectDeserializer::new(&registry.read())).unwrap();
    let mut settings = SpaceModelSettings::from_reflect(&*loaded).unwrap();
    assert_eq!(ron::to_string(&ReflectSerializer::new(&settings, &registry.read())).unwrap(), text.trim());
    app.insert_resource(settings);
    // The coarse grids close both gaps, and the other collisions go on.
    let told = app.step();
    assert!(told.len() == 4 && told.contains(&(true, flat[0], flat[1])) && told.contains(&(true, solid[0], solid[1])));
    assert_eq!([app.space().grid().step(), app.solids().grid().step()], [0.25, 0.125]);

    settings.plane.grid = bevy_space_model::exact::Grid::with_step_exponent(-60).unwrap();
    app.insert_resource(settings);
    let warnings = app.warnings();
    assert!(warnings.len() == 1 && warnings[0].1.contains("range"), "{warnings:?}");
    assert!(app.space().collides(flat[0], flat[1]));
}

#[test]
fn characters_and_their_rules_of_version_1_are_read_and_written_unchanged() {
    let mut app = Harness::new();
    let entities = include_str!("fixtures/characters-v1.txt").lines().map(|line| {
        let entity = load(&mut app, [line]).unwrap();
        assert!(save(&app, entity).iter().any(|own| own == line), "{:?}", save(&app, entity));
        entity
    });
    let entity = Vec::from_iter(entities)[1];
    let config = app.world().get::<Character3d>(entity).unwrap().config;
    assert_eq!((config.up, config.step_height, config.slide.max_depenetration), (Vec3::Z, Some(0.25), 2.0));
}

#[cfg(all(feature = "urdf", feature = "svg"))]
#[test]
fn components_of_version_1_that_name_assets_are_read_and_written_unchanged() {
    use bevy::asset::{EphemeralHandleBehavior, HandleDeserializeProcessor, HandleSerializeProcessor};

    let mut app = Harness::new();
    let (registry, mut server) =
        (app.world().resource::<AppTypeRegistry>().clone(), app.world().resource::<AssetServer>().clone());
    let registry = registry.read();
    let lines = include_str!("fixtures/handles-v1.txt").lines();
    for line in lines.filter(|line| cfg!(feature = "sprites") || !line.contains("::SpriteShape")) {
        let mut loader = HandleDeserializeProcessor { load_from_path: &mut server };
        let loaded = ron::Options::default()
            .from_str_seed(line, ReflectDeserializer::with_processor(&registry, &mut loader))
            .unwrap();
        let kind =
            registry.get_type_data::<ReflectComponent>(loaded.get_represented_type_info().unwrap().type_id()).unwrap();
        let entity = app.spawn(());
        kind.insert(&mut app.edit(entity), &*loaded, &registry);
        let saver = HandleSerializeProcessor { ephemeral_handle_behavior: EphemeralHandleBehavior::Error };
        let component = kind.reflect(app.world().entity(entity)).unwrap();
        assert_eq!(ron::to_string(&ReflectSerializer::with_processor(component, &registry, &saver)).unwrap(), line);
    }
    app.wait(|app| app.solids().shapes().count() > 5);
}
