//! Where one branch's transmissions come from: a channel of audio or video, or all the stations of a capture.

use super::Options;
use super::channel::Channel;
use super::frontend::Lane;
use super::stations::Stations;
use crate::analysis::Snapshot;
use crate::analysis::radio::Reception;
use crate::audio::Spec;
use crate::cores::Team;
use crate::recognition::{Recognised, Waiting};

pub enum Feed {
    Channel(Box<Channel>),
    Stations(Box<Stations>),
}

impl Feed {
    pub fn new(lane: &Lane, spec: &Spec, options: &Options) -> Self {
        match spec.baseband {
            true => Self::Stations(Stations::new(spec, options, lane.rate).into()),
            false => Self::Channel(Channel::new(lane.rate, lane.is_video(), spec, options).into()),
        }
    }

    /// Empties what it takes. A capture's lane is only the mix of its stations, for pictures.
    pub fn begin(
        &mut self,
        samples: &[f32],
        snapshots: &mut Vec<Snapshot>,
        receptions: &mut Vec<Reception>,
        team: &Team,
    ) {
        match self {
            Self::Channel(channel) => channel.begin(samples, snapshots, team),
            Self::Stations(stations) => {
                receptions.drain(..).for_each(|reception| stations.push(reception));
                stations.advance(samples.len());
            }
        }
        snapshots.clear();
    }

    pub fn is_ready(&mut self, team: &Team) -> bool {
        match self {
            Self::Channel(channel) => channel.is_ready(team),
            Self::Stations(_) => true,
        }
    }

    pub fn conclude(&mut self, team: &Team) {
        if let Self::Channel(channel) = self {
            channel.conclude(team);
        }
    }

    pub fn finish(&mut self) {
        match self {
            Self::Channel(channel) => channel.finish(),
            Self::Stations(stations) => stations.finish(),
        }
    }

    /// Of video: the time by which every pulse has been given.
    pub fn video_settled(&self) -> Option<f64> {
        match self {
            Self::Channel(channel) if channel.is_video() => Some(channel.settled()),
            _ => None,
        }
    }

    pub fn ended(&mut self) -> &mut Vec<Recognised> {
        match self {
            Self::Channel(channel) => &mut channel.ended,
            Self::Stations(stations) => &mut stations.ended,
        }
    }

    pub fn waiting(&self) -> Vec<Waiting> {
        match self {
            Self::Channel(channel) => channel.waiting().to_vec(),
            Self::Stations(stations) => stations.waiting(),
        }
    }

    pub fn heard_instead(&self) -> Option<String> {
        match self {
            Self::Channel(channel) => channel.heard_instead(),
            Self::Stations(stations) => Some(stations.heard_instead()),
        }
    }
}
