//! Ordering lines so that a plotter's pen travels little between them.
//!
//! - **Needs:** lines on a page whose middle is the origin, and where the pen is.
//! - **Works** greedily: the next line is the one with the end nearest to the pen. A uniform grid of
//!   the ends is searched in square rings round the pen.
//! - **Keeps:** each line comes once, whole, and at most reversed.

use glam::{DVec2, IVec2};

use crate::zbuffer::ViewLine;

/// Orders and reverses `lines` so that each starts at the free end that is nearest to the `pen`,
/// which is left at the last one's end. `half_page` is from the page's middle to its corner.
pub(super) fn order_for_pen<K>(lines: Vec<ViewLine<K>>, half_page: DVec2, pen: &mut DVec2) -> Vec<ViewLine<K>> {
    // An end is twice the index of its line, plus one for the last point.
    let points: Vec<DVec2> =
        lines.iter().flat_map(|line| [line.points[0], line.points[line.points.len() - 1]]).collect();
    let mut lines: Vec<_> = lines.into_iter().map(Some).collect();
    let mut ordered = Vec::with_capacity(lines.len());
    let mut grid = Grid::new(&points, half_page, 0..points.len());
    while ordered.len() < lines.len() {
        // A grid that is mostly empty makes the search long, so a coarser one takes over.
        if 8 * (lines.len() - ordered.len()) < grid.squares.len() {
            grid =
                Grid::new(&points, half_page, grid.squares.concat().into_iter().filter(|end| lines[end / 2].is_some()));
        }
        let nearest = grid.nearest(*pen, &points, |end| lines[end / 2].is_some());
        let Some((end, mut line)) = nearest.and_then(|end| Some((end, lines[end / 2].take()?))) else {
            break;
        };
        if end % 2 == 1 {
            line.points.reverse();
        }
        *pen = points[end ^ 1];
        ordered.push(line);
    }
    ordered
}

/// Ends of lines, filed by squares of the page.
struct Grid {
    /// The number of squares along each axis.
    across: i32,
    half_page: DVec2,
    squares: Vec<Vec<usize>>,
}

impl Grid {
    fn new(points: &[DVec2], half_page: DVec2, ends: impl Iterator<Item = usize>) -> Self {
        let ends: Vec<_> = ends.collect();
        let across = (ends.len() / 2).isqrt().max(1) as i32;
        let mut grid = Self { across, half_page, squares: vec![Vec::new(); (across * across) as usize] };
        for end in ends {
            let square = grid.square(points[end]);
            grid.squares[(square.y * across + square.x) as usize].push(end);
        }
        grid
    }

    fn square(&self, point: DVec2) -> IVec2 {
        ((point / self.half_page + 1.0) / 2.0 * f64::from(self.across))
            .as_ivec2()
            .clamp(IVec2::ZERO, IVec2::splat(self.across - 1))
    }

    fn nearest(&mut self, pen: DVec2, points: &[DVec2], is_free: impl Fn(usize) -> bool) -> Option<usize> {
        let (centre, square_size) = (self.square(pen), 2.0 * self.half_page.min_element() / f64::from(self.across));
        let (mut least, mut nearest) = (f64::INFINITY, None);
        // After a ring, every end that is not yet seen is at least `ring` squares from the pen.
        for ring in 0..self.across {
            for y in (centre.y - ring).max(0)..=(centre.y + ring).min(self.across - 1) {
                let stride = if (y - centre.y).abs() == ring { 1 } else { 2 * ring as usize };
                for x in (centre.x - ring..=centre.x + ring).step_by(stride).filter(|x| (0..self.across).contains(x)) {
                    let ends = &mut self.squares[(y * self.across + x) as usize];
                    ends.retain(|&end| is_free(end));
                    for &end in ends.iter() {
                        let distance = points[end].distance(pen);
                        if distance < least {
                            (least, nearest) = (distance, Some(end));
                        }
                    }
                }
            }
            if least <= f64::from(ring) * square_size {
                break;
            }
        }
        nearest
    }
}
