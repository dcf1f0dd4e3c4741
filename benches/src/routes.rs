//! Routes between random points among 1,000 stars, beside polyanya, and among 1,000 trees.

use bevy::math::{Affine2, Vec2, vec2};
use bevy_space_model::SpaceFilter;
use bevy_space_model::plane::{Outline2d, PlaneModel};
use fastrand::Rng;
use polyanya::{Mesh, Triangulation};

use crate::measure::{assert_agree, growth, race, ratio};
use crate::stars::{self, Star};

const STARS: usize = 1_000;
const ROUTES: usize = 100;

/// Merging and baking make queries faster and building slower, so each race gets what suits it.
fn navmesh(stars: impl Iterator<Item = Star>, is_for_many_queries: bool) -> Mesh {
    let mut plan = Triangulation::from_outer_edges(
        &[vec2(-1., -1.), vec2(1., -1.), vec2(1., 1.), vec2(-1., 1.)].map(|corner| corner * stars::side(STARS)),
    );
    plan.add_obstacles(stars.map(|star| star.corners()));
    let mut mesh = plan.as_navmesh();
    if is_for_many_queries {
        while mesh.merge_polygons() {}
        mesh.bake();
    }
    mesh
}

fn length(model: &PlaneModel<u32>, [start, goal]: [Vec2; 2], radius: f32) -> Option<f32> {
    let route = model.shortest_route(start, goal, radius, &SpaceFilter::default()).unwrap()?;
    Some(route.windows(2).map(|leg| leg[0].distance(leg[1])).sum())
}

fn check(ours: &[Option<f32>], theirs: &[Option<f32>]) {
    let differ = |(a, b): &(&Option<f32>, &Option<f32>)| (a.unwrap_or(-1.0) - b.unwrap_or(-1.0)).abs() > 0.1;
    assert_agree("routes", ours.iter().zip(theirs).filter(differ).count(), ours.iter().flatten().count());
}

pub fn run() {
    let (stars, mut rng) = (stars::scatter(STARS, 1), Rng::with_seed(4));
    let (mut model, mesh) = (stars::model(&stars), navmesh(stars.iter().copied(), true));
    let is_free = |point: &Vec2| model.circle_intersections(*point, 3.0, &SpaceFilter::default()).is_empty();
    let spots: Vec<_> =
        std::iter::repeat_with(|| stars::spot(&mut rng, stars::side(STARS))).filter(is_free).take(2 * ROUTES).collect();
    let ends = spots.as_chunks::<2>().0;

    let (mut own, mut other) = (Vec::new(), Vec::new());
    let [ours, theirs, disc] = race(
        ROUTES,
        20,
        [
            &mut |index| own.push(length(&model, ends[index], 0.0)),
            &mut |index| other.push(mesh.path(ends[index][0], ends[index][1]).map(|path| path.length)),
            &mut |index| _ = length(&model, ends[index], 2.0),
        ],
    );
    check(&own, &other);
    ratio("route", ours, "polyanya", theirs);
    println!("route for a disc of radius 2: ours {disc}");

    let (mut own, mut other) = (Vec::new(), Vec::new());
    let mut ours = |index: usize| {
        stars::advance(&mut model, &stars, index + 1);
        own.push(length(&model, ends[index], 0.0));
    };
    let mut theirs = |index: usize| {
        let mesh = navmesh(stars.iter().map(|star| star.after(index + 1)), false);
        other.push(mesh.path(ends[index][0], ends[index][1]).map(|path| path.length));
    };
    let [ours, theirs] = race(ROUTES, 20, [&mut ours, &mut theirs]);
    check(&own, &other);
    ratio("route-after-move", ours, "polyanya", theirs);
}

/// Routes for a disc across a wood, with square trees and with round ones.
pub fn among_trees() {
    let square = Outline2d::polygon([(1., 1.), (-1., 1.), (-1., -1.), (1., -1.)].map(|signs| Vec2::from(signs) * 8.0));
    let woods = [square, Outline2d::circle(8.0)].map(|tree| {
        let (mut model, tree) = (PlaneModel::default(), tree.unwrap());
        let trees = (0..)
            .zip(stars::scatter(STARS, 0))
            .map(|(key, own)| (key, tree.clone(), Affine2::from_translation(own.position)));
        assert_eq!(model.insert_all(trees), []);
        model
    });
    let mut rng = Rng::with_seed(5);
    let is_free = |point: &Vec2| woods[0].circle_intersections(*point, 5.0, &SpaceFilter::default()).is_empty();
    let spots: Vec<_> =
        std::iter::repeat_with(|| stars::spot(&mut rng, stars::side(STARS))).filter(is_free).take(2 * ROUTES).collect();
    // One run is all the routes, so that the long ones count in full.
    let mut rivals = woods.each_ref().map(|wood| {
        |_| {
            assert!(
                spots.as_chunks::<2>().0.iter().filter_map(|&ends| length(wood, ends, 4.0)).count() > ROUTES * 9 / 10
            )
        }
    });
    let [squares, circles] = race(3, 1, rivals.each_mut().map(|rival| rival as _));
    growth(
        "trees",
        [("a disc's route among 1,000 squares", squares.per(ROUTES)), ("among circles", circles.per(ROUTES))],
    );
}
