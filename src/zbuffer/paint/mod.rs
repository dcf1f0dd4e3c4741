//! Painting faces into the cells of the screen.
//!
//! The [`Screen`] is a trapezoidal map whose edges are the boundaries of what is visible. A face as
//! projected and snapped to the screen's grid is a [`Facet`]. Each edge names the facet that is seen
//! just under it, so a cell shows what its ceiling names. Hidden facets are not kept, and hidden edges
//! only as fences.
//!
//! # From an update to a face
//!
//! 1. `SpaceZBuffer::update` chooses the windows to draw. Where only props changed, it calls
//!    [`Drawing::redraw`] for each part of the screen that they left or entered. Otherwise
//!    [`Drawing::draw_all`] draws all of it, in `strips` if the view is heavy.
//! 2. [`Drawing::draw_scenery`] walks the BVH of props from front to back, and
//!    [`Drawing::draw_prop`] that of each mesh's clusters. They skip a box that the cells show to be
//!    hidden (`occlusion`). The order only saves work: any order gives the same picture.
//! 3. The faces of a small cluster are projected together, and back faces are dropped (`batch`).
//! 4. A small convex prop that is behind all that it overlaps goes in as one `silhouette`, of which only what
//!    shows is laid (`behind`).
//! 5. If at least 12 faces have one winding, lie whole in the window, overlap neither each other
//!    nor any edge, and are in front, they go in all at once (`sheets`).
//! 6. Otherwise `Drawing::draw_face` makes each a facet (`facet`), clips its outline to the window,
//!    locates one corner in the map, and calls [`Screen::paint`] unless the facet is hidden.
//!
//! # Painting one facet
//!
//! Here the new facet N goes in front of a corner of A. Each letter stands just under the edge that
//! names it, and `.` is the background. An upright edge names what is to its right; those letters are
//! left out, and so are the walls.
//!
//! ```text
//!    before           a. outline laid       b, c. edges relabelled   d. hidden edges removed
//!
//!   ●───────●         ●───────●             ●───────●                ●───────●
//!   │   A   │         │   A   │             │   A   │                │   A   │
//!   │       │         │   ●───●───●         │   ●───●───●            │   ●───●───●
//!   │       │         │   │ A │ . │         │   │ N │ N │            │   │ N   N │
//!   ●───────●         ●───●───●   │         ●───●───●   │            ●───●       │
//!       .               . │ .     │           . │ N     │              . │       │
//!                         ●───────●             ●───────●                ●───────●
//!                             .                     .                        .
//! ```
//!
//! - **a.** Each side of the outline is laid: traced from cell to cell, with a new vertex wherever it
//!   crosses an edge. A new edge inherits the facet of the cell that it cuts, so the picture is as
//!   before. Then the edges with the inside of the outline under them are listed.
//! - **b.** N is compared once with each facet that those edges name (`depth`). Where the two pierce
//!   each other, the line where their depths are equal is laid too. In each cell, N is now wholly
//!   in front or wholly behind.
//! - **c.** Each listed edge under which N is in front is made to name N.
//! - **d.** An edge with one face on both sides is removed, and so are vertices that are left bare or
//!   in the middle of a straight edge. That takes out both the old edges that N hides and the parts
//!   of N's outline that are hidden. An edge on which many walls end may stay, as a fence.
//!
//! Facets are reference-counted by the edges that name them (`screen`), so one that is wholly covered
//! is freed. Props that hide nothing never enter this screen; `see_through` keeps what shows of them.

mod batch;
mod behind;
mod depth;
mod draw;
mod facet;
mod occlusion;
mod painter;
mod screen;
mod see_through;
mod sheets;
mod silhouette;
mod strips;

pub(super) use depth::clip_polygon;
pub(super) use draw::{Drawing, ViewInput, Workspace};
pub(super) use facet::{Facet, facing, sides_of};
pub(super) use screen::{FacetId, ROWS_PER_RUN, Screen, SeenId};
pub(super) use see_through::SeeThrough;
pub(super) use strips::Strip;
