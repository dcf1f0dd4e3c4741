//! Plays one scripted game with no window, and prints a hash of all that happened. It is the same on any number of
//! threads, and as WebAssembly.

mod game;

use bevy::log::LogPlugin;
use bevy::prelude::*;

fn main() -> Result {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, LogPlugin::default()));
    let record = game::play(app)?;
    info!("{record:x?}");
    Ok(())
}
