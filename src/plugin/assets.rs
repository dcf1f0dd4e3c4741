//! What the asset loaders share.

use std::path::Path;

use bevy::asset::LoadState;
use bevy::asset::io::Reader;
use bevy::ecs::message::MessageCursor;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashMap;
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
    app.init_resource::<Assets<A>>();
    watch::<A>(app);
}

/// Keeps the [`AssetEdits`] of a kind.
pub(super) fn watch<A: Asset>(app: &mut App) {
    let follow = |mut edits: ResMut<AssetEdits<A>>, events: Res<Messages<AssetEvent<A>>>| edits.follow(&events);
    app.add_message::<AssetEvent<A>>()
        .insert_resource(AssetEdits::<A> { editions: default(), count: 0, cursor: default() })
        .add_systems(Last, follow.ambiguous_with_all());
}

/// How often the assets of one kind were edited. Unlike their events, this is still there after a pause, or
/// when a disabled entity comes back.
#[derive(Resource)]
pub(super) struct AssetEdits<A: Asset> {
    editions: HashMap<AssetId<A>, u64>,
    /// How many events there have been.
    pub count: u64,
    cursor: MessageCursor<AssetEvent<A>>,
}

impl<A: Asset> AssetEdits<A> {
    pub fn follow(&mut self, events: &Messages<AssetEvent<A>>) {
        for event in self.cursor.read(events) {
            self.count += 1;
            match *event {
                AssetEvent::Modified { id } => drop(self.editions.insert(id, self.count)),
                AssetEvent::Removed { id } => drop(self.editions.remove(&id)),
                _ => {}
            }
        }
    }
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
pub(super) struct Library<'w, A: Asset> {
    assets: Res<'w, Assets<A>>,
    server: Option<Res<'w, AssetServer>>,
    events: Res<'w, Messages<AssetEvent<A>>>,
    edits: ResMut<'w, AssetEdits<A>>,
}

impl<A: Asset> Library<'_, A> {
    /// `None` while it has not arrived.
    pub fn get(&self, handle: &Handle<A>) -> Result<Option<&A>, String> {
        match (self.assets.get(handle), self.server.as_ref().map(|server| server.load_state(handle))) {
            (None, Some(LoadState::Failed(error))) => Err(error.to_string()),
            (asset, _) => Ok(asset),
        }
    }

    #[cfg(feature = "sprites-base")]
    pub fn contains(&self, id: AssetId<A>) -> bool {
        self.assets.contains(id)
    }

    /// Takes in the latest events, and returns how many there have been.
    pub fn catch_up(&mut self) -> u64 {
        self.edits.follow(&self.events);
        self.edits.count
    }

    /// A number that changes whenever an asset is edited or loaded again.
    pub fn edition(&self, id: AssetId<A>) -> u64 {
        self.edits.editions.get(&id).copied().unwrap_or(0)
    }
}
