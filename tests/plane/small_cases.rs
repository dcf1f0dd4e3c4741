//! Cases small enough to work out by hand, and bad input.

use bevy_space_model::plane::{FillRule, Outline2d, PlaneModel};
use bevy_space_model::{Layers, Relation, ShapeError};
use glam::{Affine2, Vec2, vec2};

use crate::scenes::{at, rectangle};

fn relation(a: Outline2d, b: Outline2d) -> Relation {
    let mut model = PlaneModel::default();
    assert!(model.insert_all([(0, a, Affine2::IDENTITY), (1, b, Affine2::IDENTITY)]).is_empty());
    model.relation(0, 1).unwrap()
}

#[test]
fn a_corner_steps_past_hundreds_of_dots_above_and_below_it() {
    let diamond = Outline2d::polygon([Vec2::X, Vec2::Y, -Vec2::X, -Vec2::Y].map(|corner| 10.0 * corner)).unwrap();
    let dot = |index: u16| vec2(-10.0 + f32::from(index) / 512.0, if index.is_multiple_of(2) { 20.0 } else { -20.0 });
    let mut model = PlaneModel::default();
    model.insert(0, diamond, Affine2::IDENTITY).unwrap();
    model.insert(1, Outline2d::points((1..500).map(dot)).unwrap(), Affine2::IDENTITY).unwrap();
    for x in [1.0, 0.0, -1.0] {
        model.set_pose(0, at(x, 0.0)).unwrap();
        model.validate().unwrap();
        assert!(!model.collides(0, 1) && model.shapes_at(dot(77)) == [1]);
    }
}

#[test]
fn lines_and_points_have_relations_too() {
    let square = || rectangle(0.0, 0.0, 4.0, 4.0);
    let line = |x0, y0, x1, y1| Outline2d::polyline([vec2(x0, y0), vec2(x1, y1)]).unwrap();
    let point = |x, y| Outline2d::points([vec2(x, y)]).unwrap();
    assert_eq!(relation(square(), line(1., 1., 2., 2.)), Relation::Contains);
    assert_eq!(relation(square(), line(-1., 1., 9., 2.)), Relation::Overlapping);
    assert_eq!(relation(square(), line(1., 0., 2., 0.)), Relation::Touching);
    assert_eq!(relation(point(2., 2.), square()), Relation::Inside);
    assert_eq!(relation(point(4., 2.), square()), Relation::Touching);
    assert_eq!(relation(line(0., 0., 3., 1.), line(0., 1., 2., 0.)), Relation::Overlapping);
    assert_eq!(relation(line(0., 0., 2., 0.), line(1., 0., 1., 5.)), Relation::Touching);
    assert_eq!(relation(line(0., 0., 2., 0.), point(1., 0.)), Relation::Contains);
    assert_eq!(relation(point(1., 0.), point(1., 0.)), Relation::Equal);
}

#[test]
fn the_fill_rule_decides_the_middle_of_a_pentagram() {
    let ring = (0..5).map(|index| Vec2::from_angle(index as f32 * 0.8 * std::f32::consts::PI) * 10.0);
    let pentagram = |fill| Outline2d::rings([ring.clone()], fill).unwrap();
    assert_eq!(relation(pentagram(FillRule::EvenOdd), rectangle(-1., -1., 1., 1.)), Relation::Apart);
    assert_eq!(relation(pentagram(FillRule::NonZero), rectangle(-1., -1., 1., 1.)), Relation::Contains);
}

#[test]
fn layers_make_and_break_contacts() {
    let mut model = PlaneModel::default();
    model.insert(0, rectangle(0., 0., 2., 2.), at(0., 0.)).unwrap();
    model.insert(1, rectangle(0., 0., 2., 2.), at(1., 1.)).unwrap();
    model.set_layers(0, Layers::new(2, 2)).unwrap();
    assert!(model.take_contact_changes().is_empty() && !model.collides(0, 1));
    model.set_layers(1, Layers::new(3, 2)).unwrap();
    let changes = model.take_contact_changes();
    assert_eq!((changes.len(), changes[0].pair, changes[0].started), (1, [0, 1], true));
}

#[test]
fn bad_input_is_named_and_changes_nothing() {
    assert_eq!(Outline2d::polygon([vec2(0.0, f32::NAN)]), Err(ShapeError::NotFinite));
    assert_eq!(Outline2d::rings([vec![Vec2::ONE], vec![]], FillRule::EvenOdd), Err(ShapeError::EmptyRing(1)));
    assert_eq!(Outline2d::points([Vec2::ONE; 0]), Err(ShapeError::Empty));

    let mut model = PlaneModel::default();
    let square = rectangle(0., 0., 1., 1.);
    model.insert(0, square.clone(), at(0., 0.)).unwrap();
    assert_eq!(model.insert(0, square.clone(), at(0., 0.)), Err(ShapeError::DuplicateShape));
    assert_eq!(model.insert(1, square.clone(), at(f32::INFINITY, 0.)), Err(ShapeError::PoseNotFinite));
    assert_eq!(model.set_pose(0, Affine2::from_scale(vec2(0., 1.))), Err(ShapeError::ZeroScale));
    assert!(matches!(
        model.set_pose(0, at(-3e6, 0.)),
        Err(ShapeError::OutOfRange { coordinate: -3e6, range: 2_097_152.0, .. })
    ));
    assert_eq!(model.remove(7), Err(ShapeError::UnknownShape));
    assert!(model.shapes_at(Vec2::NAN).is_empty() && model.cells_in(Vec2::NAN, Vec2::ONE).is_empty());
    model.insert(2, square, at(5., 5.)).unwrap();
    assert_eq!(model.shapes_at(Vec2::ONE), [0]);
    model.validate().unwrap();
}
