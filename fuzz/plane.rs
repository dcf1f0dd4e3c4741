//! Any edits of a few 2D shapes on a small lattice leave the model valid.

#![no_main]

use bevy_space_model::plane::{FillRule, Outline2d, PlaneModel};
use bevy_space_model::{RegionOp, SpaceFilter};
use glam::{Affine2, Vec2, vec2};

fn point(byte: u8) -> Vec2 {
    vec2((byte & 15).into(), (byte >> 4).into())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (mut model, all) = (PlaneModel::default(), SpaceFilter::default());
    for &[action, place, turn, ref corners @ ..] in data.as_chunks::<9>().0.iter().take(24) {
        let (key, points) = (action & 3, corners.map(point));
        let outline = match turn & 3 {
            0 => Outline2d::polygon(points),
            1 => Outline2d::rings(points.chunks(3).map(<[_]>::to_vec), FillRule::NonZero),
            2 => Outline2d::polyline(points),
            _ => Outline2d::points(points),
        };
        let (outline, angle) = (outline.unwrap(), f32::from(turn >> 2).powi(3) * 1e-5);
        let pose = Affine2::from_angle_translation(angle, point(place) - 8.0);
        let step = Affine2::from_angle_translation(angle / 16.0, (point(place) - 8.0) / 8.0);
        let _ = match action >> 2 & 7 {
            0 => model.insert(key, outline, pose),
            1 => model.remove(key),
            2 => model.reshape(key, outline, pose),
            3 => model.set_pose(key, pose),
            4 => {
                let moves: Vec<_> = (0..=key).filter_map(|key| Some((key, step * model.pose(key)?))).collect();
                model.set_poses(moves);
                Ok(())
            }
            5 => model.carve(key, &outline, pose).and_then(|_| model.take_loose_pieces(key)).map(drop),
            6 => model.add_to(key, &outline, pose).map(drop),
            _ => model.sweep(key, point(place), angle, &all).and(model.region(RegionOp::Xor, &[key, 0])).map(drop),
        };
        model.validate().unwrap();
    }
});
