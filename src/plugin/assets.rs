//! What the asset loaders share.

use std::path::Path;

use bevy::asset::LoadState;
use bevy::asset::io::Reader;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;

use crate::formats::FileError;

#[derive(Resource)]
struct LoadersAdded;

/// True just once, when there is an asset server.
pub(super) fn should_add_loaders(app: &mut App) -> bool {
    let should = app.world().contains_resource::<AssetServer>() && !app.world().contains_resource::<LoadersAdded>();
    if should {
        app.insert_resource(LoadersAdded);
    }
    should
}

/// Lets assets of a kind be added by hand in an app that has no asset server.
pub(super) fn allow<A: Asset>(app: &mut App) {
    app.init_resource::<Assets<A>>().add_message::<AssetEvent<A>>();
}

/// Reads the file that is being loaded, and names it in any error.
pub(super) async fn parse_file<T>(
    reader: &mut dyn Reader,
    path: &Path,
    parse: impl FnOnce(&[u8], &Path) -> Result<T, String>,
) -> Result<T, FileError> {
    let mut bytes = Vec::new();
    let parsed = match reader.read_to_end(&mut bytes).await {
        Ok(0) => Err("the file is empty".into()),
        Ok(_) => parse(&bytes, path),
        Err(error) => Err(error.to_string()),
    };
    parsed.map_err(|cause| FileError::new(path, cause))
}

/// The assets of one kind, and news of them.
#[derive(SystemParam)]
pub(super) struct Library<'w, 's, A: Asset> {
    assets: Res<'w, Assets<A>>,
    server: Option<Res<'w, AssetServer>>,
    events: MessageReader<'w, 's, AssetEvent<A>>,
}

impl<A: Asset> Library<'_, '_, A> {
    /// `None` while it has not arrived.
    pub fn get(&self, handle: &Handle<A>) -> Result<Option<&A>, String> {
        match (self.assets.get(handle), self.server.as_ref().map(|server| server.load_state(handle))) {
            (None, Some(LoadState::Failed(error))) => Err(error.to_string()),
            (asset, _) => Ok(asset),
        }
    }

    /// Those that were edited or loaded again since the last call.
    pub fn edited(&mut self) -> Vec<AssetId<A>> {
        let id = |event: &AssetEvent<A>| if let AssetEvent::Modified { id } = *event { Some(id) } else { None };
        self.events.read().filter_map(id).collect()
    }

    /// As [`Self::edited`], with those that are gone.
    #[cfg(feature = "sprites")]
    pub fn edited_or_removed(&mut self) -> Vec<AssetId<A>> {
        let id = |event: &AssetEvent<A>| match *event {
            AssetEvent::Modified { id } | AssetEvent::Removed { id } => Some(id),
            _ => None,
        };
        self.events.read().filter_map(id).collect()
    }
}
