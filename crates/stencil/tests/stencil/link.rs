//! Ranks as threads, joined by channels.

use rmtr_grid::internal::Link;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<f64>>>,
    from: Vec<Mutex<Receiver<Vec<f64>>>>,
}

impl Channels {
    fn receive(&self, rank: usize) -> Vec<f64> {
        self.from[rank].lock().unwrap().recv().expect("the other rank to be running")
    }
}

impl Link for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.to.len()
    }

    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        if let Some((rank, values)) = send {
            self.to[rank].send(values.to_vec()).unwrap();
        }
        if let Some((rank, values)) = receive {
            values.copy_from_slice(&self.receive(rank));
        }
    }

    fn gather(&self, mine: &[f64]) -> Vec<f64> {
        self.to.iter().for_each(|to| to.send(mine.to_vec()).unwrap());
        let all: Vec<_> = (0..self.ranks()).flat_map(|rank| self.receive(rank)).collect();
        assert_eq!(all.len(), mine.len() * self.ranks());
        all
    }

    fn sum(&self, values: &mut [f64]) {
        let (all, len) = (self.gather(values), values.len());
        values
            .iter_mut()
            .enumerate()
            .for_each(|(i, sum)| *sum = all[i..].iter().step_by(len).sum());
    }
}

/// What `work` gives on each rank.
pub fn on_ranks<R: Send>(ranks: usize, work: impl Fn(&Arc<dyn Link>) -> R + Sync) -> Vec<R> {
    let mut links: Vec<_> =
        (0..ranks).map(|rank| Channels { rank, to: Vec::new(), from: Vec::new() }).collect();
    for (from, to) in (0..ranks).flat_map(|from| (0..ranks).map(move |to| (from, to))) {
        let (sender, receiver) = channel();
        links[from].to.push(sender);
        links[to].from.push(Mutex::new(receiver));
    }
    std::thread::scope(|scope| {
        let start = |link| scope.spawn(|| work(&(Arc::new(link) as Arc<dyn Link>)));
        let threads: Vec<_> = links.into_iter().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
