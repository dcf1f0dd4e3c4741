//! Which shapes stop a slide, as that changes in the course of one move.

use std::cell::{Cell, RefCell};

use smallvec::SmallVec;

use crate::model::registry::{Key, Row, RowId};

/// The shapes that the next search looks at.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Choice {
    /// Those that stop it from every side.
    #[default]
    Solid,
    OneWay,
    Only(RowId),
    /// Those that the other choices pass over.
    SetAside,
}

/// A 2D search holds its scope for as long as it holds the lock on the cells, so this changes in place.
#[derive(Default)]
pub(crate) struct Blockers {
    choice: Cell<Choice>,
    set_aside: RefCell<SmallVec<[RowId; 4]>>,
    has_met_one_way: Cell<bool>,
}

impl Blockers {
    /// Sensors never stop the shape `mover`, and nor do its own descendants.
    #[inline]
    pub fn accepts<K: Key, T>(&self, mover: K, other: &Row<K, T>) -> bool {
        let rules = other.rules();
        if rules.is_some_and(|rules| rules.is_sensor || rules.ancestors.contains(&mover)) {
            return false;
        }
        let is_one_way = rules.is_some_and(|rules| rules.one_way.is_some());
        self.has_met_one_way.set(self.has_met_one_way.get() || is_one_way);
        match (self.choice.get(), self.set_aside.borrow().contains(&other.id)) {
            (Choice::Only(only), _) => only == other.id,
            (choice, true) => choice == Choice::SetAside,
            (choice, false) => choice == if is_one_way { Choice::OneWay } else { Choice::Solid },
        }
    }

    /// Runs `search` on other shapes than the solid ones.
    pub fn choosing<R>(&self, choice: Choice, search: impl FnOnce() -> R) -> R {
        let before = self.choice.replace(choice);
        let result = search();
        self.choice.set(before);
        result
    }

    pub fn set_aside(&self, shape: RowId) {
        self.set_aside.borrow_mut().push(shape);
    }

    /// Ends all setting aside.
    pub fn take_back(&self) {
        self.set_aside.borrow_mut().clear();
    }

    /// Whether a search has come upon a one-way shape since the last call.
    pub fn take_met_one_way(&self) -> bool {
        self.has_met_one_way.take()
    }
}
