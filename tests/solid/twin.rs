//! Brute force in floating point, which shares no code with the crate.

use bevy_space_model::solid::SolidModel;
use glam::{Affine3A, DVec3};

pub type Soup = Vec<[DVec3; 3]>;

pub fn posed(model: &SolidModel<u32>, key: u32, pose: Affine3A) -> Soup {
    model
        .solid(key)
        .unwrap()
        .triangles()
        .map(|(_, corners)| corners.map(|at| pose.as_daffine3().transform_point3(at.into())))
        .collect()
}

pub fn soup(model: &SolidModel<u32>, key: u32) -> Soup {
    posed(model, key, model.pose(key).unwrap())
}

/// By the solid angle that the surface fills.
pub fn encloses(soup: &Soup, point: DVec3) -> bool {
    let angle = |corners: &[DVec3; 3]| {
        let [a, b, c] = corners.map(|corner| (corner - point).normalize());
        2.0 * a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a))
    };
    soup.iter().map(angle).sum::<f64>().abs() > 6.0
}

/// How far along `way` a line meets a triangle, in units of it.
pub fn pierce(from: DVec3, way: DVec3, &[a, b, c]: &[DVec3; 3]) -> Option<f64> {
    let solved = glam::DMat3::from_cols(b - a, c - a, -way).inverse() * (from - a);
    (solved.x >= 0.0 && solved.y >= 0.0 && solved.x + solved.y <= 1.0).then_some(solved.z)
}

fn edges(&[a, b, c]: &[DVec3; 3]) -> [[DVec3; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

pub fn point_distance(soup: &[[DVec3; 3]], point: DVec3) -> f64 {
    let one = |triangle: &[DVec3; 3]| {
        let to_edge = |[a, b]: [DVec3; 2]| {
            a.lerp(b, ((point - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)).distance(point)
        };
        let normal = (triangle[1] - triangle[0]).cross(triangle[2] - triangle[0]).normalize();
        pierce(point, normal, triangle)
            .map_or_else(|| edges(triangle).map(to_edge).into_iter().fold(f64::INFINITY, f64::min), f64::abs)
    };
    soup.iter().map(one).fold(f64::INFINITY, f64::min)
}

/// 0 if they collide.
pub fn distance(a: &Soup, b: &Soup) -> f64 {
    let mut least = f64::INFINITY;
    for (own, other) in [(a, b), (b, a)] {
        for [from, to] in own.iter().flat_map(edges) {
            if encloses(other, from)
                || other
                    .iter()
                    .any(|face| pierce(from, to - from, face).is_some_and(|share| (0.0..=1.0).contains(&share)))
            {
                return 0.0;
            }
            least = least.min(point_distance(other, from));
            for [start, end] in other.iter().flat_map(edges) {
                let across = (to - from).cross(end - start).normalize();
                let solved = glam::DMat3::from_cols(to - from, start - end, across).inverse() * (start - from);
                if (0.0..=1.0).contains(&solved.x) && (0.0..=1.0).contains(&solved.y) {
                    least = least.min(solved.z.abs());
                }
            }
        }
    }
    least
}
