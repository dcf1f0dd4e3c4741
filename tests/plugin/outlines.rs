//! Shapes from files and from sprites.

#[cfg(all(feature = "svg", feature = "geojson"))]
#[test]
fn a_file_gives_a_shape_and_another_when_it_changes() {
    use crate::harness::Harness;
    use bevy::prelude::*;
    use bevy_space_model::prelude::*;

    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("shape-files");
    let save = |width: u32| {
        let body = format!("<rect id='door' width='{width}' height='2'/><rect y='5' width='1' height='1'/>");
        std::fs::write(
            folder.join("level.svg"),
            format!("<svg xmlns='http://www.w3.org/2000/svg' width='8' height='8'>{body}</svg>"),
        )
    };
    std::fs::create_dir_all(&folder).and_then(|()| save(3)).unwrap();
    let mut app = Harness::with_assets(default(), AssetPlugin { file_path: folder.display().to_string(), ..default() });
    let server = app.world().resource::<AssetServer>().clone();
    let [level, door] = ["level.svg", "level.svg#door"].map(|path| app.spawn(ShapeFile(server.load(path))));
    let areas = |app: &mut Harness| [level, door].map(|entity| app.space().area(entity).ok());
    app.wait(|app| areas(app) == [Some(7.0), Some(6.0)]);

    save(4).unwrap();
    server.reload("level.svg");
    app.wait(|app| areas(app) == [Some(9.0), Some(8.0)]);

    app.edit(door).remove::<ShapeFile>();
    let missing = app.spawn(ShapeFile(server.load("missing.geojson")));
    app.wait(|app| app.messages::<SpaceModelWarning>().iter().any(|warning| warning.entity == missing));
    assert_eq!((app.warnings(), areas(&mut app)), (vec![], [Some(9.0), None]));
}

#[cfg(feature = "sprites")]
#[test]
fn a_sprite_gives_the_shape_of_its_opaque_pixels() {
    use crate::harness::Harness;
    use bevy::prelude::*;
    use bevy::sprite::Anchor;
    use bevy_space_model::prelude::*;

    // A stair from the upper left corner down to the right, with a hole.
    let mut image = Image::default();
    (image.texture_descriptor.size.width, image.texture_descriptor.size.height) = (16, 16);
    let alpha = |x: u8, y: u8| u8::from(x <= y && !((2..5).contains(&x) && (10..13).contains(&y))) * 255;
    image.data = Some((0..=255).flat_map(|index| [9, 9, 9, alpha(index % 16, index / 16)]).collect());
    let mut app = Harness::new();
    let image = app.world_mut().resource_mut::<Assets<Image>>().add(image);
    let stair = app.spawn((Sprite::from_image(image.clone()), SpriteShape::new(0.5, 0.0)));
    app.step();
    assert_eq!(app.space().area(stair), Ok(136.0 - 9.0));
    let holds = |app: &Harness, x, y| app.space().shapes_at(vec2(x, y)) == [stair];
    assert!(holds(&app, -7.5, 7.5) && !holds(&app, 7.5, 7.5) && !holds(&app, -4.5, -3.5));

    let flipped = Sprite { flip_x: true, custom_size: Some(vec2(32.0, 16.0)), ..Sprite::from_image(image.clone()) };
    app.edit(stair).insert((flipped, Anchor::BOTTOM_LEFT, SpriteShape::default()));
    app.step();
    assert!(holds(&app, 31.5, 14.0) && !holds(&app, 1.0, 14.0));
    let corners: Vec<_> = app.space().outline(stair).unwrap().paths().iter().map(Vec::len).collect();
    assert!(corners.len() == 2 && corners.iter().all(|&count| count <= 5), "{corners:?}");

    app.edit(stair).insert(Sprite { rect: Some(Rect::new(8.0, 0.0, 16.0, 4.0)), ..Sprite::from_image(image.clone()) });
    assert!(app.warnings().is_empty() && !app.space().contains(stair));
    app.edit(stair).insert(Sprite { rect: Some(Rect::new(8.0, 0.0, 99.0, 4.0)), ..Sprite::from_image(image) });
    assert!(matches!(&app.warnings()[..], [(entity, cause)] if *entity == stair && cause.contains("outside")));
}

#[cfg(feature = "geojson")]
#[test]
fn a_map_in_utm_metres_comes_near_zero_unless_its_transform_brings_it_there() {
    use crate::harness::{Harness, at};
    use bevy::prelude::*;
    use bevy_space_model::prelude::*;

    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let ring = "[[450000, 5400000], [450200, 5400000], [450200, 5400200], [450000, 5400000]]";
    std::fs::write(folder.join("far.geojson"), format!(r#"{{"type": "Polygon", "coordinates": [{ring}]}}"#)).unwrap();
    let mut app = Harness::with_assets(default(), AssetPlugin { file_path: folder.display().to_string(), ..default() });
    let file = ShapeFile(app.world().resource::<AssetServer>().load("far.geojson"));
    let [plain, placed] = [at(0.0, 0.0), at(-450_000.0, -5_400_000.0)].map(|place| app.spawn((file.clone(), place)));
    app.wait(|app| app.space().shapes().count() == 2);
    assert_eq!([vec2(50.0, -50.0), vec2(150.0, 50.0)].map(|point| app.space().shapes_at(point)), [[plain], [placed]]);
}
