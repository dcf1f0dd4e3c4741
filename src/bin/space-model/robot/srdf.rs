//! `space-model srdf`: the pairs of links that need no check.

use std::io::Write;
use std::path::PathBuf;

use bevy_space_model::formats::pairs_to_srdf;
use bevy_space_model::robot::{Part, Progress, Robot, SurveyedPair, Touch, Workcell};
use bevy_space_model::solid::SolidModel;

use super::description::{Description, some_of};
use crate::Failure;

/// Write an SRDF file that disables the pairs of links that are adjacent, always touch or never touch.
#[derive(clap::Args)]
#[command(
    after_help = "Each pair is marked evidence=\"proved\" if that holds in every pose within the joints' limits, and \
    evidence=\"sampled\" if it only held in all the random poses that were tried."
)]
pub struct Srdf {
    #[command(flatten)]
    description: Description,
    /// The SRDF file to write
    #[arg(short, long, value_name = "OUT.srdf")]
    output: PathBuf,
    /// How many random poses are tried
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    samples: u32,
    /// Leave out the pairs that were only sampled
    #[arg(long)]
    proved_only: bool,
}

impl Srdf {
    pub fn run(self) -> Result<(), Failure> {
        crate::check_output(&self.description.urdf, &self.output)?;
        let (robot, progress) = (self.description.read(&self.description.urdf, None)?, Progress::default());
        let mut pairs =
            super::showing("surveying", Some(&progress), || robot.survey_pairs(self.samples as usize, &progress))?;
        pairs.retain(|pair| pair.is_proved() || !self.proved_only);
        warn_of_contacts_at_rest(&robot, &pairs)?;
        crate::write_output(&self.output, pairs_to_srdf(&robot, &pairs))?;
        let count = |touch: Touch, is_proved: bool| {
            pairs.iter().filter(|pair| pair.touch() == touch && pair.is_proved() == is_proved).count()
        };
        let mut text = format!("adjacent  {}", count(Touch::Adjacent, true));
        for (word, touch) in [("always", Touch::Always), ("never", Touch::Never)] {
            text += &format!("\n{word:9} {} proved, {} only sampled", count(touch, true), count(touch, false));
        }
        let _ = writeln!(std::io::stdout(), "{text}");
        Ok(())
    }
}

/// MoveIt's assistant disables these too, which hides the hits that they can have in other poses.
fn warn_of_contacts_at_rest(robot: &Robot, pairs: &[SurveyedPair]) -> Result<(), Failure> {
    let contacts = Workcell::new(robot, &SolidModel::<u32>::default()).collisions(&robot.rest_pose())?;
    let left = contacts.iter().filter_map(|contact| match contact.other {
        Part::Link(other) if pairs.iter().all(|pair| pair.links() != [contact.link, other]) => {
            Some([contact.link, other].map(|link| robot.links()[link].name()).join("="))
        }
        _ => None,
    });
    if let Some(names) = some_of(left.collect::<Vec<_>>().iter().map(String::as_str)) {
        eprintln!(
            "warning: these pairs touch in the rest pose, and are still checked, as they may not always: {names}"
        );
    }
    Ok(())
}
