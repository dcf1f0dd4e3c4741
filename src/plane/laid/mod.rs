//! Laid shapes: those whose outlines are edges of the trapezoidal map, as in the 1988 paper.
//!
//! An [`Arrangement`] is the cells with their shapes, and an [`Editor`] changes it. An edit goes through
//! up to four stages. Each has its own working state, and is handed all else that it may touch.
//!
//! | Stage | File | Takes | Leaves |
//! |---|---|---|---|
//! | Relink | `relink.rs` | Shapes that make a small step | A valid map, less the segments that it had to lift |
//! | Lay | `lay.rs` | Segments to lift or lay | The vertices that it touched, and clues about pairs |
//! | Covers | `covers.rs` | The touched vertices | The right cover on every edge, and more clues |
//! | Contacts | `contacts.rs` | The clues | The pairs that began or ceased to collide |
//!
//! `moves.rs` takes a move through all four, and is the place to start reading.

mod arrangement;
mod bulk;
mod contacts;
mod cover_sets;
mod covers;
mod editor;
mod fences;
mod inside;
mod lay;
mod moves;
mod relink;
mod strokes;
mod validate;
mod z_order;

pub(super) use arrangement::{Arrangement, Shape, ShapeId};
pub(super) use bulk::OnRefusal;
pub(super) use cover_sets::Cover;
pub(super) use editor::{DEFAULT_MAX_CROSSINGS, Editor};
pub(super) use strokes::Stroke;
