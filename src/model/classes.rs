//! Which tree of the BVH a shape goes in.
//!
//! Shapes with the same layers share a tree. A search leaves out whole trees, so shapes that ignore
//! each other cost each other nothing.

use super::layers::Layers;
use crate::bvh::TreeId;

/// Past this many trees, shapes with yet other layers share one, as each tree costs every search a test.
const MAX_CLASSES: usize = 48;

/// What the shapes of one tree have in common.
#[derive(Clone, Copy, Debug)]
struct Class {
    /// For a mixed class, the union of its shapes' layers.
    layers: Layers,
    /// Whether they are laid polygons, whose pairs with each other come from the cells.
    is_laid: bool,
    is_mixed: bool,
    shapes: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Classes(Vec<Class>);

impl Classes {
    /// The tree for one more shape.
    pub fn join(&mut self, layers: Layers, is_laid: bool) -> TreeId {
        let find = |test: &dyn Fn(&Class) -> bool| self.0.iter().position(test);
        let found =
            find(&|class| class.shapes > 0 && !class.is_mixed && (class.layers, class.is_laid) == (layers, is_laid))
                .or_else(|| find(&|class| class.shapes == 0))
                .or_else(|| find(&|class| class.is_mixed && class.is_laid == is_laid));
        let index = found.unwrap_or(self.0.len());
        let fresh = Class { layers, is_laid, is_mixed: index >= MAX_CLASSES, shapes: 0 };
        match self.0.get_mut(index) {
            None => self.0.push(fresh),
            Some(class) if class.shapes == 0 => *class = fresh,
            Some(class) => class.layers = class.layers.union(layers),
        }
        self.0[index].shapes += 1;
        index as TreeId
    }

    pub fn leave(&mut self, tree: TreeId) {
        self.0[usize::from(tree)].shapes -= 1;
    }

    #[inline]
    pub fn layers(&self, tree: TreeId) -> Layers {
        self.0[usize::from(tree)].layers
    }

    #[inline]
    pub fn is_laid(&self, tree: TreeId) -> bool {
        self.0[usize::from(tree)].is_laid
    }

    /// Whether a shape of one tree may collide with a shape of the other.
    #[inline]
    pub fn interact(&self, a: TreeId, b: TreeId) -> bool {
        self.layers(a).interacts_with(self.layers(b))
    }

    /// Whether the cells find the pairs of these trees.
    #[inline]
    pub fn are_laid(&self, a: TreeId, b: TreeId) -> bool {
        self.is_laid(a) && self.is_laid(b)
    }

    /// Whether all shapes are laid, so that the cells find every pair.
    #[inline]
    pub fn are_all_laid(&self) -> bool {
        self.0.iter().all(|class| class.is_laid || class.shapes == 0)
    }

    #[cfg(test)]
    fn len(&self) -> usize {
        self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_layers_take_a_bounded_number_of_trees_that_cover_them() {
        let mut classes = Classes::default();
        let joined: Vec<_> =
            (1..1000).map(|bits| (bits, classes.join(Layers::new(bits, !bits), bits % 2 == 0))).collect();
        assert_eq!(classes.len(), MAX_CLASSES + 2);
        for (bits, tree) in joined {
            let layers = classes.layers(tree);
            assert!(layers.union(Layers::new(bits, !bits)) == layers && classes.is_laid(tree) == (bits % 2 == 0));
        }
    }
}
