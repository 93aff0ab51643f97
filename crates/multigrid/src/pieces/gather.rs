//! Gives every rank the whole of a graph that they share.

use super::border::Border;
use super::bounds::Bounds;
use super::graph::{Draft, GROUND, Origin, Packer};
use crate::runs::Sharing;
use rmtr_simd::LANES;

impl Draft {
    pub(crate) fn gathered(&self, border: &Border) -> Self {
        let mine = self.message(border);
        let lens = border.ranks.each(mine.len());
        let mut all = vec![0; lens.iter().sum()];
        border.ranks.join((&mine, &lens), &mut all);

        let (mut planes, mut rest) = (Vec::new(), &all[..]);
        while let Some((&[reds, len, words], tail)) = rest.split_first_chunk() {
            let nodes;
            (nodes, rest) = tail.split_at(words as usize);
            planes.push(((reds as usize, len as usize), nodes));
        }
        let bounds = Bounds::of(planes.iter().map(|plane| plane.0));
        let pack = |links: &mut Vec<(u32, f32)>, plane: usize, packer: &mut Packer| {
            let mut rest = planes[plane].1;
            while let Some((&[row, column, magnitude, count], tail)) = rest.split_first_chunk() {
                let pairs;
                (pairs, rest) = tail.split_at(2 * count as usize);
                links.clear();
                links.extend(pairs.chunks(2).map(|link| (link[0], f32::from_bits(link[1]))));
                let magnitude = f32::from_bits(magnitude);
                packer.push(links, Origin { block: [row, column], magnitude });
            }
        };
        let dims = [planes.len(), self.dims[1], self.dims[2]];
        Self::pack((&bounds, dims), Sharing::of(all.len()), Vec::new, pack).0
    }

    /// For each plane: its red nodes, all its nodes, and the words that they take. Then for each
    /// node: its origin, the count of its links, and those, in the numbers of the whole graph.
    fn message(&self, border: &Border) -> Vec<u32> {
        let Border { ranks, above, below, .. } = border;
        let [lower, upper] = ranks.neighbours().map(Option::unwrap_or_default);
        let [own, lower_end, upper] =
            [ranks.link.rank(), lower + 1, upper].map(|rank| border.first_of(rank));
        let renumbered = |to: u32| match to as usize {
            _ if to == GROUND => GROUND,
            node if node < above.first => (own + node - LANES) as u32,
            node if node < below.first => (upper + node - above.first) as u32,
            node => (lower_end + node - below.end) as u32,
        };
        let mut words = Vec::new();
        for plane in &self.graph.planes {
            let (nodes, start) = (plane.bounds.nodes(), words.len() + 3);
            words.extend([(plane.bounds.first_black - nodes.start) as u32, nodes.len() as u32, 0]);
            for (node, &Origin { block, magnitude }) in self.origins[nodes].iter().enumerate() {
                let count = plane.links(node).count() as u32;
                words.extend([block[0], block[1], magnitude.to_bits(), count]);
                let links = plane.links(node);
                words.extend(links.flat_map(|(to, weight)| [renumbered(to), weight.to_bits()]));
            }
            words[start - 1] = (words.len() - start) as u32;
        }
        words
    }
}
