//! The limits that make every expansion end, and soon.

/// The most levels of elements, macros, includes, properties and expressions, all together.
const MAX_DEPTH: usize = 400;
/// The most work, in about the bytes that are read and made.
const MAX_WORK: usize = 64 << 20;

#[derive(Default)]
pub(super) struct Budget {
    depth: usize,
    work: usize,
}

impl Budget {
    /// What a value, an element and a file count for, besides their text.
    pub const VALUE: usize = 16;
    pub const ELEMENT: usize = 200;
    pub const FILE: usize = 10_000;
    /// The levels that reading a YAML file counts for.
    pub const YAML_LEVELS: usize = 64;

    pub fn spend(&mut self, work: usize) -> Result<(), String> {
        self.work = self.work.saturating_add(work);
        match self.work > MAX_WORK {
            true => Err(format!("it reads and makes more than {} MiB in all", MAX_WORK >> 20)),
            false => Ok(()),
        }
    }

    /// Goes one level down. An error ends the expansion, so only a success needs its `leave`.
    pub fn enter(&mut self) -> Result<(), String> {
        self.depth += 1;
        match self.depth > MAX_DEPTH {
            true => Err(format!("macros, includes and properties use each other more than {MAX_DEPTH} deep")),
            false => Ok(()),
        }
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}
