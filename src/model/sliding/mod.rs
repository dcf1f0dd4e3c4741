//! A kinematic shape among the obstacles of a model, in 2D and 3D.
//!
//! Each model implements [`Slider`] with its own sweeps. [`Probe`] builds on that the moves that keep a skin
//! to every surface, and `slide` the loop of move-and-slide. All work is in steps and in `DVec3`, with z = 0
//! in 2D.

mod blockers;
mod one_way;
mod probe;
mod slide;
mod slider;
mod squeeze;

pub(crate) use blockers::{Blockers, Choice};
pub(crate) use probe::{Overlap, Probe, Skin, Stance};
pub(crate) use slide::{Met, deflect};
pub use slide::{SlideConfig, SlideOutput};
pub(crate) use slider::{Slider, Swept, Touch};
