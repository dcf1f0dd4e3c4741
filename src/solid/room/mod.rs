//! The 1987 paper's vertex tables, for the part of space within one box: a room.
//!
//! Faces, walls along Z through their edges, and walls across X through their vertices cut a room into convex
//! cells of six sides at most. A wall stops at the nearest face. Vertices are ordered by x, then y, then z, so
//! each cell has one vertex at each end, and is the pair of slots there.
//!
//! ```text
//!   from above             in the section s–s
//!
//!        s                 ─────────┬─────────  a face
//!    a ┊ ╎ b  __──‾                 ┊
//!      ┊_╎──‾‾               d      ┊   b       round the edge ●, from the lowest up:
//!      ● ╎    c                     ●──────     on its low side, the cell d;
//!      ┊‾╎──__                      ┊   e       on its high side, e, a face, and b
//!        s    ‾‾──         ─────────┴─────────
//! ```
//!
//! | Step | File |
//! |---|---|
//! | Clip the faces to the room, and cut them where they meet | `skeleton/` |
//! | Sweep along X, and write the tables | `sweep/` |
//! | The tables | `tables.rs` |
//! | The two rotary searches, which find a cell's sides and what is beyond them | `rotary.rs` |
//! | The walk to a point | `locate.rs` |
//! | The shapes of sides, and of what two share | `sides.rs`, `portal.rs` |
//!
//! No direction is a special case. Vertices with the same x have *flat* cells between them, of no width, which
//! carry links and which users never see. Those on one upright line share their walls across X, so a cell ends
//! at the lowest that it touches and starts at the highest.

mod covers;
#[cfg(feature = "gizmos-base")]
mod describe;
mod locate;
mod portal;
mod rotary;
mod sides;
mod skeleton;
mod sweep;
mod tables;
mod validate;

pub(super) use covers::Cover;
#[cfg(feature = "gizmos-base")]
pub(super) use describe::Layer;
pub(super) use portal::Polygon;
pub(super) use sides::CellSide;
pub(super) use skeleton::RoomFace;
pub(super) use tables::{CellId, Room};
