//! A panic in the caller's own code leaves a dissection, or a view that is being written, whole.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_space_model::dissection::{Block, BoxGrid};
use bevy_space_model::formats::{BoxModel, SvgSettings, SvgStyle, boxes_to_h9code, view_to_svg};
use bevy_space_model::zbuffer::{Lens, Prop, Scenery, SpaceZBuffer, Viewpoint};
use glam::{Affine3A, vec3};

/// Its conversions panic.
#[derive(Clone, Copy)]
struct Faulty;

impl From<Faulty> for [i32; 3] {
    fn from(_: Faulty) -> Self {
        panic!("no voxel")
    }
}

impl From<Faulty> for u32 {
    fn from(_: Faulty) -> Self {
        panic!("no value")
    }
}

fn notched_cube() -> BoxGrid {
    let mut grid = BoxGrid::new(Block::new([0; 3], [2; 3]), 1).unwrap();
    grid.set_at([1; 3], 0).unwrap();
    grid
}

#[test]
fn a_conversion_that_panics_changes_nothing() {
    let calls: [fn(&mut BoxGrid); 6] = [
        |grid| _ = grid.set_at(Faulty, 2),
        |grid| _ = grid.merge(Faulty, [0; 3]),
        |grid| _ = grid.merge([0; 3], Faulty),
        |grid| _ = grid.split(Faulty, 0, 1),
        |grid| _ = grid.get(Faulty),
        |grid| *grid = BoxGrid::from_dense(grid.bounds(), &[Faulty; 8]).unwrap(),
    ];
    let mut model = BoxModel::from(notched_cube());
    let before = boxes_to_h9code(&model);
    for call in calls {
        assert!(catch_unwind(AssertUnwindSafe(|| call(&mut model.grid))).is_err());
        model.grid.validate().unwrap();
        assert_eq!(boxes_to_h9code(&model), before);
    }
    model.grid.set_at([1; 3], 1).unwrap();
    assert_eq!(model.grid.box_count(), 1);
}

#[test]
fn a_view_is_written_the_same_after_naming_a_prop_has_panicked() {
    let (mut scenery, mut buffer) = (Scenery::default(), SpaceZBuffer::default());
    let mesh = notched_cube().to_solid().to_triangle_mesh().unwrap();
    scenery.set(0u32, Prop::new(mesh, Affine3A::from_rotation_y(0.4))).unwrap();
    let eye = Affine3A::from_translation(vec3(1.0, 1.0, 9.0));
    buffer.update(&scenery, &Viewpoint::new(Lens::orthographic(8.0, 8.0), eye)).unwrap();
    for style in [SvgStyle::Lines, SvgStyle::Both] {
        let settings = SvgSettings::default().with_style(style);
        let write = |name_of: fn(u32) -> String| view_to_svg(&buffer, &scenery, &settings, name_of).unwrap();
        let before = write(|key| key.to_string());
        assert!(catch_unwind(AssertUnwindSafe(|| write(|_| panic!("no name")))).is_err());
        assert_eq!(write(|key| key.to_string()), before);
    }
}
