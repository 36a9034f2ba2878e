//! Hierarchical k-means: Lloyd's algorithm with k-means++ seeding. Many clusters are found within
//! √k larger ones, so that a row is compared with O(√k) centres and not with k.

use holofn_bits::Random;
use holofn_kernels::hints::prefetch;
use holofn_kernels::{Kernels, parallel};

use super::centres::{Centre, Centres};

/// If more clusters than this are wanted, they are found recursively within a few larger ones.
const MOST_BRANCHES: usize = 48;
/// The number of rows for each cluster from which the seeds are drawn.
const SEEDING_ROWS: usize = 12;
/// The number of rows for each cluster that Lloyd's algorithm uses in all rounds but the last.
const PLACING_ROWS: usize = 128;
/// The rounds of Lloyd's algorithm at each level. The last one assigns all rows.
const LOCAL_ROUNDS: usize = 3;
/// A branch gets at most this many tenths of the wanted clusters, which ends the recursion where
/// one branch takes nearly all rows.
const MOST_BRANCH_TENTHS: usize = 9;

pub(super) struct Cluster {
    pub(super) mean: Vec<f32>,
    /// The mean squared distance of the members from the mean.
    pub(super) squared_radius: f32,
    pub(super) members: Vec<usize>,
}

impl Cluster {
    fn new(rows: &[&[f32]], members: Vec<usize>) -> Self {
        let mut sums = vec![0.0; rows[0].len()];
        for (place, &member) in members.iter().enumerate() {
            members.get(place + 2).into_iter().for_each(|&later| prefetch(rows[later]));
            sums.iter_mut().zip(rows[member]).for_each(|(sum, &value)| *sum += f64::from(value));
        }
        let count = members.len() as f64;
        let mean: Vec<f32> = sums.iter().map(|sum| (sum / count) as f32).collect();
        let distance =
            |&member: &usize| f64::from(Kernels::active().squared_distance(rows[member], &mean));
        let squared_radius = (members.iter().map(distance).sum::<f64>() / count) as f32;
        Self { mean, squared_radius, members }
    }

    pub(super) fn centre(&self) -> Centre {
        // A single row gives no estimate of the radius, so its centre is always stored in bytes.
        Centre::new(&self.mean, if self.members.len() > 1 { self.squared_radius } else { f32::MAX })
    }
}

/// The clusters of the rows that have a label below `count`, but for the empty ones.
fn group(rows: &[&[f32]], labels: impl Iterator<Item = usize>, count: usize) -> Vec<Cluster> {
    let mut members = vec![Vec::new(); count];
    for (row, label) in labels.enumerate().filter(|&(_, label)| label < count) {
        members[label].push(row);
    }
    members.retain(|indices| !indices.is_empty());
    let nanos = rows.len() * rows[0].len() / 2;
    parallel::map(members.len(), nanos, |label| Cluster::new(rows, members[label].clone()))
}

/// One round of Lloyd's algorithm. A row is left unassigned unless a centre is nearer than the
/// squared distance `rival(row)`.
pub(super) fn improve(
    rows: &[&[f32]],
    clusters: &[Cluster],
    rival: impl Fn(usize) -> f32,
) -> Vec<Cluster> {
    let centres = Centres::new(rows[0].len(), clusters.iter().map(Cluster::centre));
    let nearest = centres.nearest(rows).into_iter().enumerate();
    let labels = nearest
        .map(|(row, (label, distance))| if distance < rival(row) { label } else { usize::MAX });
    group(rows, labels, clusters.len())
}

/// Each seed is a row, drawn by its squared distance from the earlier ones (Arthur and
/// Vassilvitskii, "k-means++: The Advantages of Careful Seeding").
fn seed(rows: &[&[f32]], count: usize, random: &mut Random) -> Vec<Cluster> {
    let mut nearest = vec![(0, f32::INFINITY); rows.len()];
    let mut chosen = random.below(rows.len());
    for label in 0..count {
        parallel::checkpoint();
        let mut total = 0.0;
        for (nearest, row) in nearest.iter_mut().zip(rows) {
            let distance = Kernels::active().squared_distance(row, rows[chosen]);
            if distance < nearest.1 {
                *nearest = (label, distance);
            }
            total += f64::from(nearest.1);
        }
        let mut left = total * random.uniform();
        let next = nearest.iter().position(|&(_, distance)| {
            left -= f64::from(distance);
            left < 0.0
        });
        let Some(next) = next else { break };
        chosen = next;
    }
    group(rows, nearest.iter().map(|&(label, _)| label), count)
}

/// About `count` clusters of rows that come in a random order.
pub(super) fn divide(rows: &[&[f32]], count: usize, random: &mut Random) -> Vec<Cluster> {
    let branches = if count > MOST_BRANCHES { count.isqrt() } else { count.max(1) };
    let sample = &rows[..rows.len().min(PLACING_ROWS * branches)];
    let mut clusters = seed(&rows[..rows.len().min(SEEDING_ROWS * branches)], branches, random);
    for round in 1..=LOCAL_ROUNDS {
        clusters =
            improve(if round < LOCAL_ROUNDS { sample } else { rows }, &clusters, |_| f32::INFINITY);
    }
    if branches >= count || clusters.len() == 1 {
        return clusters;
    }
    let mut leaves = Vec::new();
    for Cluster { members, .. } in clusters {
        let branch: Vec<&[f32]> = members.iter().map(|&member| rows[member]).collect();
        let share = ((count * branch.len() + rows.len() / 2) / rows.len())
            .min(count * MOST_BRANCH_TENTHS / 10);
        for mut leaf in divide(&branch, share, random) {
            leaf.members.iter_mut().for_each(|member| *member = members[*member]);
            leaves.push(leaf);
        }
    }
    leaves
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn far_blobs_are_kept_apart_and_equal_rows_together() {
        let mut random = Random::new(0);
        let mut draw = |size: f32| Vec::from_iter((0..64).map(|_| size * random.uniform() as f32));
        let blobs = Vec::from_iter((0..60).map(|_| draw(1e4)));
        let row =
            |at: usize| Vec::from_iter(draw(1.0).iter().zip(&blobs[at % 60]).map(|(a, b)| a + b));
        let rows = Vec::from_iter((0..3000).map(row));
        let clusters = divide(&Vec::from_iter(rows.iter().map(|row| &row[..])), 100, &mut random);
        assert_eq!(clusters.iter().map(|cluster| cluster.members.len()).sum::<usize>(), 3000);
        assert!(clusters.iter().all(|cluster| cluster.squared_radius < 64.0 / 10.0));
        let equal = divide(&[&rows[0][..]; 500], 100, &mut random);
        assert!(equal.len() == 1 && equal[0].mean == rows[0]);
    }
}
