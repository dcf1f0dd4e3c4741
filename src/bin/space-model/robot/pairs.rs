//! The names of the parts of a cell, and the pairs that may touch.

use std::path::Path;

use bevy_space_model::robot::{Part, Workcell};

use super::cell::Cell;
use crate::Failure;

impl Cell<'_> {
    pub fn name(&self, part: Part<usize>) -> &str {
        match part {
            Part::Link(link) => self.robot.links()[link].name(),
            Part::Obstacle(key) => {
                &self.obstacles[self.obstacles.partition_point(|before| before.keys.end <= key)].name
            }
        }
    }

    /// The link of this name, or else the shapes of the obstacle.
    pub(super) fn parts_called(&self, name: &str) -> Vec<Part<usize>> {
        let shapes =
            self.obstacles.iter().filter(|obstacle| obstacle.name == name).flat_map(|obstacle| obstacle.keys.clone());
        self.robot.link_index(name).map_or_else(|_| shapes.map(Part::Obstacle).collect(), |link| vec![Part::Link(link)])
    }

    /// As [`Self::parts_called`]. The name of a mesh's file will do too, if no other mesh shares it.
    fn find(&self, name: &str) -> Result<Vec<Part<usize>>, String> {
        let is_file = |path: &Path| path == name || [path.file_name(), path.file_stem()].contains(&Some(name.as_ref()));
        let mut files = self.files.iter().filter(|file| is_file(&file.1));
        match (self.parts_called(name), files.next(), files.next()) {
            (parts, ..) if !parts.is_empty() => Ok(parts),
            (_, Some(file), None) => Ok(self.parts_called(&file.0)),
            (_, None, _) => Err(format!("there is no link, held object or obstacle {name:?}")),
            _ => Err(format!("{name:?} is the file of several meshes; tell them apart with @name=")),
        }
    }

    /// The link and the other parts that `A=B` names. A name may have a `=` of its own.
    fn allowed_pair(&self, text: &str) -> Result<(usize, Vec<Part<usize>>), String> {
        let mut splits = text.match_indices('=').map(|(at, _)| [&text[..at], &text[at + 1..]]);
        let first = splits.clone().next().ok_or("it takes two names and a `=`, such as cup.stl=table.stl")?;
        let names = splits.find(|names| names.iter().all(|name| self.find(name).is_ok())).unwrap_or(first);
        match (&self.find(names[0])?[..], &self.find(names[1])?[..]) {
            (&[Part::Link(link)], others) | (others, &[Part::Link(link)]) => Ok((link, others.into())),
            _ => Err("both are obstacles, which are never checked against each other".into()),
        }
    }

    pub fn workcell(&self) -> Result<Workcell<'_, usize>, Failure> {
        let (flags, mut pairs) = (self.flags, Vec::new());
        for link in &flags.mounted {
            let link = self.robot.link_index(link).map_err(|error| format!("--mounted: {error}"))?;
            pairs.push((link, self.model.shapes().map(Part::Obstacle).collect()));
        }
        for pair in &flags.allow {
            pairs.push(self.allowed_pair(pair).map_err(|cause| format!("--allow {pair}: {cause}"))?);
        }
        for [link, obstacle] in &self.allowed {
            pairs.push((self.robot.link_index(link)?, self.parts_called(obstacle)));
        }
        let cell = Workcell::new(&self.robot, &self.model).with_margin(flags.margin);
        let mut pairs = pairs.into_iter().flat_map(|(link, others)| others.into_iter().map(move |other| (link, other)));
        let cell = cell.with_self_margin(flags.self_margin.unwrap_or(flags.margin));
        Ok(pairs.try_fold(cell, |cell, (link, other)| cell.allowing(self.name(Part::Link(link)), other))?)
    }
}
