//! Triangles from cells, with no new points.
//!
//! Join the two ends of each cell. Those joins and an edge bound a polygon that is monotone in x
//! and has the edge as one whole side. Such polygons tile the plane, and are cut up in one pass.

use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::model::ShapeError;
use crate::plane::laid::Editor;
use crate::plane::shape::Outline2d;
use crate::trapezoids::{Side, VertexId};

/// Anticlockwise triangles that tile a filled shape.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Triangulation {
    /// The shape's corners and crossings.
    pub positions: Vec<DVec2>,
    /// Indices into `positions`.
    pub triangles: Vec<[u32; 3]>,
}

impl Outline2d {
    /// Triangles that tile what the outline fills, so none for polylines and points. Points move
    /// by at most 2⁻³⁶ of the largest coordinate. Fails only past the default limit on crossings.
    pub fn triangulate(&self) -> Result<Triangulation, ShapeError> {
        let (cells, shape) = Editor::lay_alone(self)?;
        let (map, grid) = (&cells.map, cells.grid);
        let mut result = Triangulation::default();
        let mut indices: FxHashMap<VertexId, u32> = FxHashMap::default();
        let mut open: Vec<VertexId> = Vec::new();
        for edge in map.edge_ids() {
            for (over, cover) in [false, true].into_iter().zip(cells.covers_beside(edge)) {
                if !cells.covers(cover, shape) {
                    continue;
                }
                let ends = map[edge].ends;
                let between: Vec<_> =
                    if over { map.walls_over(edge).collect() } else { map.walls_under(edge).collect() };
                open.clear();
                for vertex in [ends[Side::Left]].into_iter().chain(between).chain([ends[Side::Right]]) {
                    while let [.., first, middle] = open[..] {
                        let corners = if over { [first, vertex, middle] } else { [first, middle, vertex] };
                        let [a, b, c] = corners.map(|corner| map[corner].at);
                        if (b - a).perp_dot(c - a) <= 0.0 {
                            break;
                        }
                        open.pop();
                        result.triangles.push(corners.map(|corner| {
                            *indices.entry(corner).or_insert_with(|| {
                                result.positions.push(grid.to_world(map[corner].at));
                                result.positions.len() as u32 - 1
                            })
                        }));
                    }
                    open.push(vertex);
                }
            }
        }
        Ok(result)
    }
}
