//! Telling a new shape from a mere change tick.
//!
//! A new shape undoes a carve, so the difference matters. Bevy marks a component as changed on any mutable
//! access, and `Mesh3d` whenever the entity's material changes.

use bevy::prelude::*;

use crate::zbuffer::new_stamp;

/// Which value a shape component is. A clone is another value of the same source.
#[derive(Debug)]
pub(in crate::plugin) struct Identity {
    source: u64,
    value: u64,
}

impl Default for Identity {
    fn default() -> Self {
        let source = new_stamp();
        Self { source, value: source }
    }
}

impl Clone for Identity {
    fn clone(&self) -> Self {
        Self { source: self.source, value: new_stamp() }
    }
}

impl Identity {
    pub fn version(&self, mesh: Option<MeshVersion>) -> Version {
        Version { source: self.source, value: self.value, mesh }
    }
}

/// A mesh asset as it was when it was read, and whether it was posed by a skin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plugin) struct MeshVersion {
    pub id: AssetId<Mesh>,
    pub reading: u64,
    pub is_skinned: bool,
}

/// What an entity's form in the model was made from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plugin) struct Version {
    source: u64,
    value: u64,
    mesh: Option<MeshVersion>,
}

impl Version {
    pub fn is_of(&self, identity: &Identity) -> bool {
        self.value == identity.value
    }

    /// The same for a component that has been restored from a clone.
    pub fn restored_as(self, identity: &Identity) -> Self {
        if self.source == identity.source { identity.version(self.mesh) } else { self }
    }
}
