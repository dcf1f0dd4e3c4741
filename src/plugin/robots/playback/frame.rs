//! One frame of all robots that play, and of all shapes that have moved, as one ensemble.
//!
//! The ensemble's clock runs from 0 to 1 over the frame. At a contact, the robots in it stop. The frame is then
//! checked again with those as obstacles, until the others get through it.

use std::ops::Range;

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy::transform::helper::TransformHelper;

use super::{Playback, PlaybackContact, PlaybackEnded};
use crate::bvh::Aabb3;
use crate::model::SpaceFilter;
use crate::plugin::robots::checks::allowing;
use crate::plugin::robots::{Joints, RobotLinks, Robots};
use crate::plugin::warnings::{WarningKind, Warnings};
use crate::plugin::{IgnoreCollisions, SpaceLayers, Teleport};
use crate::robot::{Ensemble, Part, Robot, RobotError, Trajectory, Workcell};

/// The times and poses of a base or an obstacle in one frame.
type Course = Vec<(f64, Affine3A)>;

/// One robot's share of a frame.
struct Player {
    root: Entity,
    /// With what it holds, and the entity of each of its links.
    robot: Robot,
    parts: Vec<Entity>,
    course: Course,
    /// From the start of the frame on, by the frame's clock.
    motion: Trajectory,
    /// Where the frame takes it: in seconds, and in waypoints of the whole trajectory.
    end: (f64, f64),
    playback: Playback,
    allowed: Vec<[Entity; 2]>,
    layers: u32,
    stop: Option<Result<PlaybackContact, String>>,
}

#[derive(SystemParam)]
pub(in crate::plugin) struct Scene<'w, 's> {
    robots: Robots<'w, 's>,
    transforms: TransformHelper<'w, 's>,
    rules: Query<'w, 's, (Option<&'static IgnoreCollisions>, Option<&'static SpaceLayers>, Has<Teleport>)>,
    /// Where each shape and each base was in the last frame, if anything played then.
    last: Local<'s, EntityHashMap<Affine3A>>,
}

impl Scene<'_, '_> {
    fn pose_of(&self, entity: Entity) -> Option<GlobalTransform> {
        self.transforms.compute_global_transform(entity).ok()
    }

    /// Notes where an entity is now, and gives its way there. A change of scale is a jump.
    fn follow(&self, entity: Entity, next: &mut EntityHashMap<Affine3A>) -> Option<Course> {
        let now = self.pose_of(entity)?.affine();
        let before = self.last.get(&entity).copied().or_else(|| self.robots.space.pose(entity)).unwrap_or(now);
        next.insert(entity, now);
        let squares = |pose: Affine3A| pose.matrix3.transpose() * pose.matrix3;
        let keeps_scale = squares(before)
            .abs_diff_eq(squares(now), 4e-6 * (squares(now).abs() * Vec3::ONE).max_element())
            && before.matrix3.determinant().signum() == now.matrix3.determinant().signum();
        let glides = keeps_scale && !self.rules.get(entity).is_ok_and(|rules| rules.2);
        Some(if before == now { vec![(0.0, now)] } else { vec![(0.0, if glides { before } else { now }), (1.0, now)] })
    }

    fn player(
        &self,
        root: Entity,
        links: &RobotLinks,
        playback: &Playback,
        seconds: f64,
        course: Course,
    ) -> Result<Player, String> {
        let (mut robot, mut parts, whole) = (links.robot.clone(), links.entities.clone(), &playback.trajectory);
        if !(0.0..f64::INFINITY).contains(&playback.speed) || playback.steps.iter().any(|step| step.0.is_nan()) {
            return Err("its speed must be finite and not negative, and no time of a grasp may be NaN".into());
        }
        robot.check_pose(&whole.waypoints()[0]).map_err(|error| error.to_string())?;
        for held in self.robots.held(links) {
            robot.hold(&held.entity.to_string(), held.solid.clone(), held.holder, held.pose.as_daffine3());
            parts.push(held.entity);
        }
        // It waits at a grasp for the rest of the frame, so that its links are there when it takes hold.
        let next_step = playback.steps.get(playback.steps_done).map_or(playback.end(), |step| step.0);
        let pace = seconds * playback.speed;
        let time = (playback.time + pace).min(next_step).max(playback.time);
        let end = (time, if pace > 0.0 { whole.waypoint_at(time).max(playback.waypoint) } else { playback.waypoint });
        let motion = whole.part([playback.waypoint, end.1], |time| {
            if pace > 0.0 { ((time - playback.time) / pace).clamp(0.0, 1.0) } else { 0.0 }
        });
        let allowed = playback.steps.iter().map(|step| step.1.allowed(links)).collect::<Result<Vec<_>, _>>()?.concat();
        let layers = self.rules.get(root).ok().and_then(|rules| rules.1).map_or(u32::MAX, |layers| layers.filters);
        Ok(Player { root, robot, parts, course, motion, end, playback: playback.clone(), allowed, layers, stop: None })
    }

    /// Checks the frame for one robot that is still going. The others count as obstacles that move.
    fn first_contact(
        &self,
        own: usize,
        players: &[Player],
        movers: &[(Entity, Course)],
    ) -> Result<Option<(f64, PlaybackContact)>, RobotError> {
        let (mut all, mut link_of, model) = (Ensemble::default(), EntityHashMap::default(), self.robots.model());
        let counts = |entity: Entity| model.layers(entity).is_some_and(|layers| layers.is_in(players[own].layers));
        let mut unseen: Vec<Range<usize>> = Vec::new();
        // The robot itself comes first, so that it has the first link of each contact.
        for index in [own].into_iter().chain((0..players.len()).filter(|&index| index != own)) {
            let Player { root, robot, parts, course, motion, .. } = &players[index];
            match all.add_robot(&root.to_string(), robot, course, motion) {
                Ok(first) => {
                    link_of.extend(parts.iter().copied().zip(first..));
                    unseen.extend((index != own).then_some(first..first + parts.len()));
                }
                // It gets a warning of its own, and its shapes then stand still.
                Err(_) if index != own => {}
                Err(error) => return Err(error),
            }
        }
        unseen.into_iter().for_each(|links| all.take_as_obstacles(links));
        // Most of what moves in a game is nowhere near.
        let region = all.bounds_in(model).map(|bounds| bounds.grown(players[own].playback.margin + 1e-3));
        let is_near = |(entity, course): &&(Entity, Course)| {
            let [low, high] = model.solid(*entity).and_then(|solid| solid.bounds()).unwrap_or_default();
            let radius = (course[0].1.matrix3.abs() * low.abs().max(high.abs())).length();
            let passed =
                Aabb3::around(course.iter().map(|pose| pose.1.translation.as_dvec3())).grown(f64::from(radius));
            region.is_none_or(|region| region.meets(&passed) || model.pose(*entity) != Some(course[0].1))
        };
        for (entity, course) in movers.iter().filter(|mover| counts(mover.0)).filter(is_near) {
            // A pose that the model will refuse leaves the shape where it is.
            let added =
                model.solid(*entity).and_then(|solid| all.add_obstacle(&entity.to_string(), solid, course).ok());
            link_of.extend(added.map(|link| (*entity, link)));
        }
        let filter = SpaceFilter::from_mask(players[own].layers).with_excluded_entities(link_of.keys().copied());
        let cell = Workcell::new(all.robot(), model)
            .with_filter(filter)
            .with_margin(players[own].playback.margin)
            .with_self_margin(0.0);
        let strangers = link_of.keys().copied().filter(|&other| !counts(other) && !players[own].parts.contains(&other));
        let pairs = strangers.flat_map(|other| players[own].parts.iter().map(move |&part| [part, other]));
        let pairs = pairs
            .chain(self.robots.ignored_pairs())
            .chain(players.iter().flat_map(|player| player.allowed.iter().copied()));
        let (cell, motion) = (
            pairs.fold(cell, |cell, pair| allowing(cell, pair, |entity| link_of.get(&entity).copied())),
            all.trajectory(),
        );

        let entity_of = |part: Part<Entity>| match part {
            Part::Link(link) => {
                link_of.iter().find(|entry| *entry.1 == link).map_or(Entity::PLACEHOLDER, |entry| *entry.0)
            }
            Part::Obstacle(entity) => entity,
        };
        Ok(cell.first_contact_along(&motion)?.map(|found| {
            let contact = PlaybackContact {
                link: entity_of(Part::Link(found.link)),
                other: entity_of(found.other),
                point: found.points[0],
            };
            (motion.time_at(found.time), contact)
        }))
    }

    /// Stops the robots that meet something, the earliest first.
    fn stop_at_contacts(&self, players: &mut [Player], movers: &[(Entity, Course)]) {
        loop {
            let mut found = Vec::new();
            for index in 0..players.len() {
                match players[index].stop.is_none().then(|| self.first_contact(index, players, movers)) {
                    Some(Ok(contact)) => found.extend(contact.map(|(share, contact)| (share, index, Ok(contact)))),
                    Some(Err(error)) => found.push((0.0, index, Err(error.to_string()))),
                    None => {}
                }
            }
            let Some((share, index, stop)) = found.iter().min_by(|a, b| a.0.total_cmp(&b.0)).cloned() else { return };
            // Two robots that meet both stop then, even if their checks differ a little on when.
            let met = stop.as_ref().ok().and_then(|own| {
                found.iter().find(|other| {
                    players[other.1].parts.contains(&own.other)
                        && other.2.as_ref().is_ok_and(|other| players[index].parts.contains(&other.other))
                })
            });
            let stops: Vec<_> =
                met.map(|other| (other.1, other.2.clone())).into_iter().chain([(index, stop)]).collect();
            stops.into_iter().for_each(|(index, stop)| players[index].stop_at(share, stop));
        }
    }
}

impl Player {
    /// Cuts its motion short at a share of the frame.
    fn stop_at(&mut self, share: f64, stop: Result<PlaybackContact, String>) {
        // Of waypoints that share this time, it stays at the first.
        let own = self.motion.waypoint_at(share.next_down());
        let (from, to) = (self.playback.waypoint, self.end.1);
        let row = if own < 1.0 { from } else { from.floor() + own.floor() };
        let waypoint = row + ((row.floor() + 1.0).min(to) - row) * own.fract();
        self.motion = self.motion.part([0.0, own], |time| time);
        (self.end, self.stop) = ((self.playback.trajectory.time_at(waypoint.min(to)), waypoint.min(to)), Some(stop));
    }
}

pub(in crate::plugin) fn play(
    mut commands: Commands,
    mut scene: Scene,
    mut playbacks: Query<(Entity, &RobotLinks, &mut Playback, &mut Joints)>,
    (time, mut messages, mut warnings): (Option<Res<Time>>, MessageWriter<PlaybackEnded>, Warnings),
) {
    let (seconds, mut next, mut players) =
        (time.map_or(0.0, |time| time.delta_secs_f64()), EntityHashMap::default(), Vec::new());
    let mut ended = Vec::new();
    for (root, links, mut playback, _) in playbacks.iter_mut().filter(|entry| entry.2.is_playing) {
        if !playback.is_posed {
            warnings.report(root, WarningKind::Playback, Ok::<_, String>(()));
        }
        // The shapes of a step are moved by commands, so the robot goes on in the next frame.
        let done = playback.steps_done;
        let is_due = playback.steps.get(done).is_some_and(|step| step.0 <= playback.time) && playback.is_posed;
        let ignored_by = |entity| {
            scene.rules.get(entity).ok().and_then(|rules| rules.0).map_or(Vec::new(), |ignored| ignored.0.clone())
        };
        let taken = if is_due {
            playback.steps[done].1.take(&mut commands, links, |entity| scene.pose_of(entity), ignored_by)
        } else {
            Ok(())
        };
        let course = scene.follow(root, &mut next).unwrap_or_default();
        match taken.and_then(|()| scene.player(root, links, &playback, if is_due { 0.0 } else { seconds }, course)) {
            Ok(player) => players.push(player),
            Err(cause) => {
                playback.is_playing = false;
                warnings.report(root, WarningKind::Playback, Err(cause));
                ended.push(PlaybackEnded::refused(root, playback.time));
            }
        }
        playback.steps_done += usize::from(is_due);
    }
    players.sort_unstable_by_key(|player| player.root);
    let is_part = |entity: &Entity| players.iter().any(|player| player.parts.contains(entity));
    let shapes = scene.robots.model().shapes().take_while(|_| !players.is_empty()).filter(|entity| !is_part(entity));
    let mut movers: Vec<_> = shapes
        .filter_map(|entity| Some((entity, scene.follow(entity, &mut next).filter(|course| course.len() > 1)?)))
        .collect();
    movers.sort_unstable_by_key(|mover| mover.0);
    scene.stop_at_contacts(&mut players, &movers);
    *scene.last = next;

    for Player { root, robot, end, stop, .. } in players {
        let Ok((_, _, mut playback, mut joints)) = playbacks.get_mut(root) else { continue };
        if let Some(Err(cause)) = &stop {
            playback.is_playing = false;
            warnings.report(root, WarningKind::Playback, Err(cause));
            ended.push(PlaybackEnded::refused(root, playback.time));
            continue;
        }
        ((playback.time, playback.waypoint), playback.is_posed) = (end, true);
        let names = robot.joints.iter().map(|joint| &joint.name);
        joints.set_if_neq(names.zip(playback.trajectory.pose_at(end.1)).collect());
        let is_through =
            end.1 + 1.0 >= playback.trajectory.times().len() as f64 && playback.steps_done == playback.steps.len();
        if stop.is_some() || is_through {
            playback.is_playing = false;
            ended.push(PlaybackEnded {
                entity: root,
                time: end.0,
                contact: stop.and_then(Result::ok),
                is_refused: false,
            });
        }
    }
    for event in ended {
        messages.write(event);
        commands.trigger(event);
    }
}
