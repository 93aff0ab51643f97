//! Counts the messages that pass over a link.

use std::sync::{Arc, Mutex, PoisonError};

use rmtr::internal::Link;

use super::Traffic;

pub(super) struct Meter {
    pub link: Arc<dyn Link>,
    pub traffic: Arc<Mutex<Traffic>>,
}

impl Meter {
    fn count_halo(&self, values: &[f64]) {
        let mut traffic = self.traffic.lock().unwrap_or_else(PoisonError::into_inner);
        traffic.halos += 1;
        traffic.halo_bytes += size_of_val(values) as u64;
    }

    fn count_reduction(&self, values: &[f64]) {
        let mut traffic = self.traffic.lock().unwrap_or_else(PoisonError::into_inner);
        traffic.reductions += 1;
        traffic.reduction_bytes += size_of_val(values) as u64;
    }
}

impl Link for Meter {
    fn rank(&self) -> usize {
        self.link.rank()
    }

    fn ranks(&self) -> usize {
        self.link.ranks()
    }

    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        send.iter().for_each(|(_, values)| self.count_halo(values));
        self.link.shift(send, receive);
    }

    fn gather(&self, mine: &[f64]) -> Vec<f64> {
        self.count_reduction(mine);
        self.link.gather(mine)
    }

    fn sum(&self, values: &mut [f64]) {
        self.count_reduction(values);
        self.link.sum(values);
    }
}
