//! Incremental training of the inverted file (IVF): how an index adds centres as it grows.
//!
//! The rows themselves are gone once they are coded, and coding an estimate again would add to its
//! error. So centres are only ever added, and a row keeps its code and its anchor when it moves to
//! the list of a nearer centre. New rows wait uncoded until there are enough of them to tell
//! whether they need centres of their own.

use std::sync::Arc;

use holofn_bits::Random;
use holofn_bits::room::check_room;
use holofn_kernels::hints::prefetch;
use holofn_kernels::{Kernels, parallel};

use super::centres::{Centre, Centres, squared_norm};
use super::extent::Extent;
use super::kmeans::{Cluster, divide, improve};
use super::metric::Metric;
use super::partition::Partition;
use crate::error::Result;
use crate::hdc::Id;
use crate::search::rows::Rows;

/// An index of n rows aims at this many times √n lists, which balances the time spent on the
/// centres against the time spent in the lists.
const LISTS_PER_ROOT: usize = 4;
/// The least mean number of rows in a list, so that the centres take little memory beside the rows.
const LEAST_LIST: usize = 48;
/// The number of rows that k-means samples for each list.
const SAMPLE_PER_LIST: usize = 80;
/// The rounds of Lloyd's algorithm over the whole sample, after the long lists have been split.
const GLOBAL_ROUNDS: usize = 1;
/// A cluster of new rows gets a centre only if that reduces their mean squared residual by this
/// share.
const LEAST_GAIN: f32 = 0.15;
/// A cluster of new rows gets a centre only if it has this many members.
const LEAST_MEMBERS: usize = 8;
/// The rows of a list beyond this many times the usual length count as crowding.
const CROWDED: usize = 4;
/// The partition is renewed early once the crowding has grown by the number of rows divided by
/// this.
const CROWDING_SHARE: usize = 16;
/// The number of rows that are decoded or coded at once.
const BLOCK: usize = 1 << 12;

/// A rotated row that is yet to be coded.
pub(super) struct Fresh<'a> {
    pub(super) id: &'a Id,
    pub(super) tag: Option<&'a Id>,
    pub(super) vector: &'a [f32],
}

fn wanted_lists(rows: usize) -> usize {
    (LISTS_PER_ROOT * rows.isqrt()).min(rows / LEAST_LIST).max(1)
}

impl Partition {
    fn crowding(&self) -> usize {
        let usual = self.rows.len() / wanted_lists(self.rows.len());
        let excess = |list| self.rows.list_len(list).saturating_sub(CROWDED * usual);
        (0..self.centres.len()).map(excess).sum()
    }

    /// Fails unless there is room to absorb so many rows, with a sample and a copy of the old ones
    /// if the partition may be renewed.
    pub(super) fn check_room(&self, fresh: usize) -> Result<()> {
        let total = self.rows.len() + fresh;
        let is_due = self.is_due(fresh);
        let sample = if is_due { total.min(SAMPLE_PER_LIST * wanted_lists(total)) } else { 0 };
        let lists =
            if is_due { self.centres.len() + wanted_lists(total) } else { wanted_lists(fresh) };
        self.rows.check_room(if is_due { total } else { fresh }, lists)?;
        Ok(check_room(fresh + sample, 5 * self.width() + 128, fresh)?)
    }

    /// Whether the partition must be renewed after `more` further changes.
    fn is_due(&self, more: usize) -> bool {
        self.ages.partition.changes.saturating_add(more) >= self.ages.partition.rows
            || self.crowding() > self.ages.crowding.saturating_add(self.rows.len() / CROWDING_SHARE)
    }

    pub(super) fn absorb(&mut self, fresh: &[Fresh]) {
        let before = self.rows.len();
        let vectors: Vec<&[f32]> = fresh.iter().map(|row| row.vector).collect();
        let mut random = Random::stream(self.seed, (before + fresh.len()) as u64);
        let mut nearest = self.centres.nearest(&vectors);
        let is_due = self.is_due(0);
        if is_due {
            let centres = self.split_long_lists(&vectors, &nearest, &mut random);
            self.extend(centres, &vectors, &mut nearest);
        }
        if !is_due || fresh.len() < before {
            let centres = novel_centres(&vectors, &nearest, &mut random);
            self.extend(centres, &vectors, &mut nearest);
        }
        if is_due {
            self.move_rows(&mut nearest);
        }
        self.insert(fresh, &nearest);
        if is_due {
            self.ages.partition.restart(self.rows.len());
            self.ages.crowding = self.crowding();
        }
    }

    /// Adds centres, and updates the `nearest` of some rows.
    fn extend(&mut self, centres: Vec<Centre>, vectors: &[&[f32]], nearest: &mut [(usize, f32)]) {
        if centres.is_empty() {
            return;
        }
        let first = self.centres.len();
        let candidates = Centres::new(self.width(), centres.clone()).nearest(vectors);
        for (nearest, (number, distance)) in nearest.iter_mut().zip(candidates) {
            if distance < nearest.1 {
                *nearest = (first + number, distance);
            }
        }
        let all = Arc::make_mut(&mut self.centres);
        centres.into_iter().for_each(|centre| all.push(centre));
        Arc::make_mut(&mut self.extents).resize(all.len(), Extent::default());
    }

    /// Divides each list that is too long, and then lets the new centres compete for all rows.
    fn split_long_lists(
        &self,
        fresh: &[&[f32]],
        nearest: &[(usize, f32)],
        random: &mut Random,
    ) -> Vec<Centre> {
        let positions = self.positions();
        let total = positions.len() + fresh.len();
        let wanted = wanted_lists(total);
        let mut picks = random.order(total);
        picks.truncate(SAMPLE_PER_LIST * wanted);
        let decoded = parallel::map(picks.len(), picks.len() * self.width(), |pick| {
            positions.get(picks[pick]).map(|&position| self.decode(position).0)
        });
        let mut sample = Vec::new();
        let mut rival_distances = Vec::new();
        let mut lists = vec![Vec::new(); self.centres.len().max(1)];
        for (&pick, decoded) in picks.iter().zip(&decoded) {
            let (row, (list, distance)) = match decoded {
                Some(row) => {
                    let list = self.rows.list(positions[pick]);
                    let centre = self.centres.get(list).vector();
                    (&row[..], (list, Kernels::active().squared_distance(row, &centre)))
                }
                None => (fresh[pick - positions.len()], nearest[pick - positions.len()]),
            };
            sample.push(row);
            rival_distances.push(distance);
            lists[list].push(row);
        }
        let mut clusters = Vec::new();
        for (list, rows) in lists.iter().enumerate() {
            let parts = (rows.len() * wanted + sample.len() / 2) / sample.len();
            if list == self.centres.len() {
                clusters = divide(rows, parts, random);
            } else if parts > 1 {
                // The old centre stands in for the part that is nearest to it.
                let centre = self.centres.get(list).vector();
                let distance =
                    |cluster: &Cluster| Kernels::active().squared_distance(&cluster.mean, &centre);
                let mut pieces = divide(rows, parts, random);
                pieces.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                clusters.extend(pieces.into_iter().skip(1));
            }
        }
        for _ in 0..GLOBAL_ROUNDS {
            clusters = improve(&sample, &clusters, |row| rival_distances[row]);
        }
        clusters.iter().map(Cluster::centre).collect()
    }

    /// Moves each row to the list of its nearest centre. A centre is then dropped unless it has
    /// rows, is the anchor of a row, or is the `nearest` of a new row.
    fn move_rows(&mut self, nearest: &mut [(usize, f32)]) {
        let positions = self.positions();
        let mut extents = vec![Extent::default(); self.centres.len()];
        let mut is_needed = vec![false; self.centres.len()];
        let mut moves = Vec::with_capacity(positions.len());
        for block in positions.chunks(BLOCK) {
            let decoded = parallel::map(block.len(), block.len() * self.width(), |row| {
                self.decode(block[row])
            });
            let found = self.centres.nearest(&Vec::from_iter(decoded.iter().map(|row| &row.0[..])));
            for ((&position, (row, noise)), (list, distance)) in
                block.iter().zip(&decoded).zip(found)
            {
                extents[list]
                    .add((distance - noise).max(0.0), (squared_norm(row) - noise).max(0.0));
                let (chunk, row) = self.rows.at(position);
                is_needed[self.code.anchor(chunk, row)] = true;
                is_needed[list] = true;
                moves.push((list, self.rows.tag(position), position));
            }
        }
        nearest.iter().for_each(|&(list, _)| is_needed[list] = true);
        let kept: Vec<usize> = (0..is_needed.len()).filter(|&centre| is_needed[centre]).collect();
        let renumbered = |centre: usize| kept.partition_point(|&other| other < centre);
        nearest.iter_mut().for_each(|(list, _)| *list = renumbered(*list));

        moves.sort_by_key(|&(list, tag, _)| (list, tag));
        let mut rows = Rows::new(self.rows.shape);
        rows.reserve_ids(positions.len() + nearest.len());
        for run in moves.chunk_by(|a, b| a.0 == b.0) {
            for (done, &(list, tag, position)) in run.iter().enumerate() {
                let mut words: Vec<u64> = self.rows.words(position).collect();
                self.code.renumber_anchor(&mut words, renumbered);
                rows.push(renumbered(list), self.rows.id(position), tag, &words, run.len() - done);
            }
        }
        self.rows = rows;
        self.extents = Arc::new(kept.iter().map(|&centre| extents[centre]).collect());
        self.centres = Arc::new(Centres::new(
            self.width(),
            kept.iter().map(|&centre| self.centres.get(centre)),
        ));
    }

    fn insert(&mut self, fresh: &[Fresh], nearest: &[(usize, f32)]) {
        let mut order: Vec<usize> = (0..fresh.len()).collect();
        order.sort_by_key(|&row| (nearest[row].0, fresh[row].tag));
        let mut coming = vec![0; self.centres.len()];
        nearest.iter().for_each(|&(list, _)| coming[list] += 1);
        self.rows.reserve_ids(fresh.len());
        for block in order.chunks(BLOCK) {
            let coded = parallel::map(block.len(), 8 * block.len() * self.width(), |place| {
                block.get(place + 1).into_iter().for_each(|&next| prefetch(fresh[next].vector));
                let vector = fresh[block[place]].vector;
                let list = nearest[block[place]].0;
                let centre = self.centres.get(list).vector();
                let square = squared_norm(vector);
                let lift = if self.metric == Metric::InnerProduct { square } else { 0.0 };
                let coded = self.code.encode(vector, &centre, list as u32, lift);
                (self.code.to_words(&coded, &centre), square)
            });
            let extents = Arc::make_mut(&mut self.extents);
            for (&row, (words, square)) in block.iter().zip(coded) {
                let (list, distance) = nearest[row];
                extents[list].add(distance, square);
                self.rows.push(list, fresh[row].id, fresh[row].tag, &words, coming[list]);
                coming[list] -= 1;
            }
        }
        self.rows.pack();
    }
}

/// Centres for the groups of new rows that are unlike the earlier ones.
fn novel_centres(fresh: &[&[f32]], nearest: &[(usize, f32)], random: &mut Random) -> Vec<Centre> {
    let wanted = wanted_lists(fresh.len());
    let mut picks = random.order(fresh.len());
    picks.truncate(SAMPLE_PER_LIST * wanted);
    let sample: Vec<&[f32]> = picks.iter().map(|&pick| fresh[pick]).collect();
    let is_worthwhile = |cluster: &&Cluster| {
        let count = cluster.members.len() as f32;
        let before =
            cluster.members.iter().map(|&member| nearest[picks[member]].1 / count).sum::<f32>();
        // A sample mean is nearer to its own rows than to future ones, and this factor corrects for
        // that.
        let after = cluster.squared_radius * (count + 1.0) / (count - 1.0);
        cluster.members.len() >= LEAST_MEMBERS && after < (1.0 - LEAST_GAIN) * before
    };
    divide(&sample, wanted, random).iter().filter(is_worthwhile).map(Cluster::centre).collect()
}
