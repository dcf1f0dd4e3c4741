//! Any edits of a small voxel world leave its boxes and links valid.

#![no_main]

use bevy_space_model::dissection::{Block, BoxGrid};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut grid = BoxGrid::new(Block::new([0; 3], [6; 3]), 0).unwrap();
    for &[action, value, ref ends @ ..] in data.as_chunks::<8>().0.iter().take(40) {
        let [a, b, c, d, e, f] = ends.map(|end| i32::from(end % 9) - 1);
        let (value, axis) = (u32::from(value % 3), usize::from(value % 4));
        let _ = match action % 8 {
            0 => grid.set_at([a, b, c], value).map(drop),
            1 => grid.set_block(Block::new([a, b, c], [d, e, f]), value).map(drop),
            2 => grid.merge([a, b, c], [d, e, f]),
            3 => grid.split([a, b, c], axis, d),
            4 => grid.insert_plane(axis, a),
            5 => grid.delete_plane(axis, a),
            6 => grid.move_plane(axis, a, b),
            _ => {
                grid.simplify();
                Ok(())
            }
        };
        grid.validate().unwrap();
    }
});
