//! `space-model boxes`: a voxel model as few boxes.

use std::path::PathBuf;

use bevy_space_model::formats::{boxes_to_h9code, read_box_file};

use crate::Failure;

/// Merge the voxels of a MagicaVoxel or H9CODE file into few boxes, and write those as H9CODE.
#[derive(clap::Args)]
pub struct Boxes {
    /// The model: a .vox or .h9 file
    model: PathBuf,
    /// The H9CODE file to write
    #[arg(short, long, value_name = "OUT.h9")]
    output: PathBuf,
}

impl Boxes {
    pub fn run(self) -> Result<(), Failure> {
        crate::check_output(&self.model, &self.output)?;
        let mut model = read_box_file(&self.model)?;
        model.grid.simplify();
        crate::write_output(&self.output, boxes_to_h9code(&model))?;
        let filled = || model.grid.boxes().filter(|piece| piece.value() != 0).map(|piece| piece.block().volume());
        let (voxels, count) = (filled().sum::<u64>(), filled().count());
        eprintln!("{voxels} voxels in {count} boxes, and the empty space in {}", model.grid.box_count() - count);
        Ok(())
    }
}
