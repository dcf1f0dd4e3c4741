//! The names that are known at each point of an expansion. A macro sees all those of its caller.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::macros::Macro;
use super::python::Value;
use crate::formats::robot::element::Element;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ScopeId(usize);

impl ScopeId {
    pub const GLOBAL: Self = Self(0);
}

#[derive(Clone)]
pub(super) enum Property {
    /// Text that is evaluated when it is first used, in the scope that has it.
    Lazy(Rc<str>),
    /// It is being evaluated, so to meet it is to have gone in a circle.
    InHand,
    Known(Value),
}

#[derive(Default)]
pub(super) struct Scope {
    pub properties: FxHashMap<String, Property>,
    /// The children of each are what is inserted.
    pub blocks: FxHashMap<String, Rc<Element>>,
    pub macros: FxHashMap<String, Rc<Macro>>,
    parent: Option<ScopeId>,
    /// Whether an `<xacro:include ns="…">` made it, and not a call.
    is_namespace: bool,
}

pub(super) struct Scopes(Vec<Scope>);

impl Default for Scopes {
    fn default() -> Self {
        Self(vec![Scope::default()])
    }
}

impl Scopes {
    pub fn add(&mut self, parent: ScopeId, is_namespace: bool) -> ScopeId {
        self.0.push(Scope { parent: Some(parent), is_namespace, ..Scope::default() });
        ScopeId(self.0.len() - 1)
    }

    fn outward(&self, from: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(from), |&scope| self[scope].parent)
    }

    /// The first answer of `look`, from a scope outward, and the scope that gave it.
    pub fn find<T>(
        &self,
        from: ScopeId,
        budget: &mut Budget,
        look: impl Fn(&Scope) -> Option<T>,
    ) -> Result<Option<(ScopeId, T)>, String> {
        for scope in self.outward(from) {
            budget.spend(4)?;
            if let Some(found) = look(&self[scope]) {
                return Ok(Some((scope, found)));
            }
        }
        Ok(None)
    }

    /// What `scope="parent"` means: for a macro its caller, and for a namespace what included it.
    pub fn outer(&self, from: ScopeId) -> ScopeId {
        let mut outer = self.outward(from).skip(1);
        outer.find(|&scope| self[from].is_namespace || !self[scope].is_namespace).unwrap_or(from)
    }

    pub fn remove(&mut self, from: ScopeId, name: &str) {
        for scope in self.outward(from).collect::<Vec<_>>() {
            self[scope].properties.remove(name);
        }
    }
}

impl Index<ScopeId> for Scopes {
    type Output = Scope;

    fn index(&self, scope: ScopeId) -> &Scope {
        &self.0[scope.0]
    }
}

impl IndexMut<ScopeId> for Scopes {
    fn index_mut(&mut self, scope: ScopeId) -> &mut Scope {
        &mut self.0[scope.0]
    }
}
