//! Sorting a mesh's triangles into closed shells and sheets, and orienting the shells outward.
//!
//! - **Needs:** triangles that share vertices where they are joined. They may be wound in any direction.
//! - **Works** in three passes. Triangles with a free edge are peeled off as sheets. The rest are joined
//!   across edges into shells, whose winding is made consistent. Then shells that face inward are flipped,
//!   unless they are cavities.
//! - **Keeps:** the closed triangles use each edge as often in one direction as in the other. So their
//!   winding number is defined at every point that is not on them.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::form::{Form, Kind};
use crate::base::union_find::UnionFind;
use crate::bvh::{Aabb3, FixedBvh, FixedNode, wanted};

/// How many points of a shell must be within another for it to count as enclosed.
const SAMPLES: usize = 12;

/// One triangle's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    /// The lesser vertex first.
    edge: [u32; 2],
    triangle: u32,
    is_forward: bool,
}

/// The uses of each edge.
struct Edges {
    uses: Vec<Use>,
    /// For each triangle, where the uses of each of its edges start.
    starts: Vec<[u32; 3]>,
}

impl Edges {
    fn new(form: &Form) -> Self {
        let sides = |triangle: u32| {
            let [a, b, c] = form.triangles[triangle as usize];
            [[a, b], [b, c], [c, a]].map(|[a, b]| Use { edge: [a.min(b), a.max(b)], triangle, is_forward: a < b })
        };
        let mut uses: Vec<_> = form.living().flat_map(sides).collect();
        uses.sort_unstable_by_key(|used| (u64::from(used.edge[0]) << 32 | u64::from(used.edge[1]), used.triangle));
        let (mut starts, mut start) = (vec![[0; 3]; form.triangles.len()], 0);
        for shared in uses.chunk_by(|a, b| a.edge == b.edge) {
            for used in shared {
                let [first, second, _] = starts[used.triangle as usize];
                starts[used.triangle as usize] = [start, first, second];
            }
            start += shared.len() as u32;
        }
        Self { uses, starts }
    }

    fn all(&self) -> impl Iterator<Item = &[Use]> {
        self.uses.chunk_by(|a, b| a.edge == b.edge)
    }

    fn from(&self, start: u32) -> impl Iterator<Item = &Use> {
        let uses = &self.uses[start as usize..];
        uses.iter().take_while(|used| used.edge == uses[0].edge)
    }
}

/// Fills in all of a form but its positions and triangles.
pub(super) fn classify(mut form: Form) -> Form {
    let kind = |&[a, b, c]: &[u32; 3]| if a == b || b == c || c == a { Kind::Gone } else { Kind::Closed };
    form.kinds = form.triangles.iter().map(kind).collect();
    let edges = Edges::new(&form);
    if edges.uses.is_empty() {
        // Lines and points are all that there is.
        form.kinds.fill(Kind::Sheet);
    } else {
        peel(&mut form, &edges);
    }
    form.boxes = FixedBvh::new(form.living().map(|index| form.boxed(index)).collect());
    let mut shells = close(&mut form, &edges);
    orient_outward(&mut form, &mut shells);

    let is_sheet = |used: &&Use| form.kind(used.triangle) == Kind::Sheet;
    let open = edges.all().filter(|uses| uses.iter().filter(is_sheet).count() % 2 == 1);
    form.open_edges = open.map(|uses| uses[0].edge.map(|vertex| form.positions[vertex as usize])).collect();
    (form.has_sheet, form.has_inside) = (form.kinds.contains(&Kind::Sheet), form.kinds.contains(&Kind::Closed));

    form.seeds = FixedBvh::new(form.seeds_among(form.living(), 0));
    form
}

/// Makes sheets of the triangles that have a free edge, until none is left. A fin comes off a box.
fn peel(form: &mut Form, edges: &Edges) {
    let mut counts = vec![0u32; edges.uses.len()];
    form.living().flat_map(|index| edges.starts[index as usize]).for_each(|start| counts[start as usize] += 1);
    let mut free: Vec<u32> = (0..counts.len() as u32).filter(|&start| counts[start as usize] == 1).collect();
    // `counts` has the uses of each edge by closed triangles, and `free` every edge with just one.
    while let Some(start) = free.pop() {
        let Some(used) = edges.from(start).find(|used| form.kind(used.triangle) == Kind::Closed) else { continue };
        form.kinds[used.triangle as usize] = Kind::Sheet;
        for start in edges.starts[used.triangle as usize] {
            counts[start as usize] -= 1;
            if counts[start as usize] == 1 {
                free.push(start);
            }
        }
    }
}

/// Joins the closed triangles into shells. One that is wound inconsistently is mended, or else becomes a
/// sheet.
fn close(form: &mut Form, edges: &Edges) -> UnionFind {
    let count = form.triangles.len();
    let closed = |uses: &[Use]| -> smallvec::SmallVec<[Use; 4]> {
        uses.iter().copied().filter(|used| form.kind(used.triangle) == Kind::Closed).collect()
    };
    // In `windings`, 2t stands for triangle t as it is, and 2t + 1 for it flipped. Those in one set agree
    // across their edges.
    let (mut shells, mut windings) = (UnionFind::new(count), UnionFind::new(2 * count));
    for uses in edges.all().map(closed) {
        uses.iter().for_each(|used| shells.join(used.triangle, uses[0].triangle));
        if let [a, b] = uses[..] {
            let disagree = u32::from(a.is_forward == b.is_forward);
            (0..2).for_each(|flip| windings.join(2 * a.triangle + flip, 2 * b.triangle + (flip ^ disagree)));
        }
    }
    // For each triangle, whether its shell has an edge that is used more in one direction than in the
    // other.
    let mut unbalanced = |is_flipped: &[bool]| {
        let mut flags = vec![false; count];
        for uses in edges.all().map(closed) {
            if 2 * uses.iter().filter(|used| used.is_forward != is_flipped[used.triangle as usize]).count()
                != uses.len()
            {
                flags[shells.find(uses[0].triangle) as usize] = true;
            }
        }
        (0..count as u32).map(|index| flags[shells.find(index) as usize]).collect::<Vec<_>>()
    };
    let is_bad = unbalanced(&vec![false; count]);
    if is_bad.contains(&true) {
        // Of the two consistent windings, the one that most triangles have already is taken.
        let mut votes = vec![0u32; 2 * count];
        (0..count as u32).for_each(|index| votes[windings.find(2 * index) as usize] += 1);
        let mut rank = |winding: u32| (votes[windings.find(winding) as usize], windings.find(winding));
        let is_flipped: Vec<_> =
            (0..count as u32).map(|index| is_bad[index as usize] && rank(2 * index) < rank(2 * index + 1)).collect();
        for (index, is_still_bad) in unbalanced(&is_flipped).into_iter().enumerate() {
            if is_still_bad {
                form.kinds[index] = Kind::Sheet;
            } else if is_flipped[index] {
                form.triangles[index].swap(1, 2);
            }
        }
    }
    shells
}

struct Shell {
    triangles: Vec<u32>,
    bounds: Aabb3,
    /// Six times the volume.
    volume: f64,
    is_flipped: bool,
}

/// Flips each outermost shell that faces inward, and with it the shells that it encloses.
fn orient_outward(form: &mut Form, sets: &mut UnionFind) {
    let corners = |form: &Form, index: u32| form.corners(index).map(|corner| corner.as_dvec3());
    let mut closed: Vec<_> = form.closed().map(|index| (sets.find(index), index)).collect();
    closed.sort_unstable();
    let mut shells = Vec::new();
    for members in closed.chunk_by(|a, b| a.0 == b.0) {
        let (triangles, origin) = (members.iter().map(|member| member.1), corners(form, members[0].1)[0]);
        let bounds = Aabb3::around(triangles.clone().flat_map(|index| corners(form, index)));
        let cone = |[a, b, c]: [DVec3; 3]| (a - origin).dot((b - origin).cross(c - origin));
        let volume: f64 = triangles.clone().map(|index| cone(corners(form, index))).sum();
        // The two sides of a sheet make a closed surface round nothing.
        if volume.abs() <= 1e-13 * bounds.half_size().element_product() {
            triangles.for_each(|index| form.kinds[index as usize] = Kind::Sheet);
        } else {
            shells.push(Shell { triangles: triangles.collect(), bounds, volume, is_flipped: false });
        }
    }
    if shells.iter().all(|shell| shell.volume > 0.0) {
        return;
    }
    shells.sort_by(|a, b| b.volume.abs().total_cmp(&a.volume.abs()));
    let mut shell_of = vec![usize::MAX; form.triangles.len()];
    (shells.iter().enumerate()).for_each(|(shell_index, shell)| {
        shell.triangles.iter().for_each(|&index| shell_of[index as usize] = shell_index)
    });
    for shell_index in 0..shells.len() {
        let enclosing = enclosing(form, &shells, &shell_of, shell_index);
        shells[shell_index].is_flipped =
            enclosing.map_or(shells[shell_index].volume < 0.0, |enclosing| shells[enclosing].is_flipped);
    }
    let flipped = shells.iter().filter(|shell| shell.is_flipped).flat_map(|shell| &shell.triangles);
    flipped.for_each(|&index| form.triangles[index as usize].swap(1, 2));
}

/// The smallest shell that encloses shell `inner`, by rays along +X from some of its points. `shells` are
/// in order of falling size.
fn enclosing(form: &Form, shells: &[Shell], shell_of: &[usize], inner: usize) -> Option<usize> {
    let shell = &shells[inner];
    let mut candidates: Option<Vec<usize>> = None;
    for &index in shell.triangles.iter().step_by(shell.triangles.len().div_ceil(SAMPLES)) {
        // Just within the shell, at a point that is unlikely to be in line with an edge.
        let [a, b, c] = form.corners(index).map(|corner| corner.as_dvec3());
        let inward = (c - a).cross(b - a).normalize_or_zero() * shell.volume.signum();
        let point = a * 0.2917 + b * 0.3877 + c * 0.3206 + inward * 1e-6 * shell.bounds.half_size().min_element();
        let mut windings: FxHashMap<usize, i32> = FxHashMap::default();
        let is_on_ray = |node: &FixedNode| {
            let [centre, half] = node.wide();
            wanted((point - centre).abs().with_x(point.x - centre.x).cmple(half).all())
        };
        form.boxes.search(is_on_ray, &mut 0.0, |other, _| {
            let [a, b, c] = form.corners(other).map(|corner| corner.as_dvec3() - point);
            let [first, second, third] = [a.cross(b), b.cross(c), c.cross(a)].map(|normal| normal.x > 0.0);
            if shell_of[other as usize] < inner
                && first == second
                && second == third
                && (a.dot(b.cross(c)) > 0.0) == first
            {
                *windings.entry(shell_of[other as usize]).or_default() += if first { 1 } else { -1 };
            }
        });
        let candidates = candidates.get_or_insert_with(|| windings.keys().copied().collect());
        candidates.retain(|other| {
            windings.get(other).is_some_and(|&winding| winding != 0) && shells[*other].bounds.contains(&shell.bounds)
        });
        if candidates.is_empty() {
            break;
        }
    }
    candidates?.into_iter().max()
}
