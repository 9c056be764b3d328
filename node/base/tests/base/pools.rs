use std::sync::{Arc, mpsc};

use skerry_base::{
    MemoryBudget, Status,
    env::{Executor, Pool, Pools, ThreadPools},
};

#[tokio::test]
async fn a_panic_costs_one_job_and_not_its_thread() {
    let pools = Pools::new(Arc::new(ThreadPools::new(1, 1).unwrap()));
    let error = pools.run::<()>(Pool::Write, || panic!("on purpose")).await.unwrap_err();
    assert_eq!(error.status(), Status::Internal);
    assert_eq!(pools.run(Pool::Write, || 7).await, Ok(7));
}

#[tokio::test]
async fn a_full_queue_refuses_new_work_and_takes_work_in_hand() {
    let threads = Arc::new(ThreadPools::new(1, 1).unwrap());
    let (release, held) = mpsc::channel::<()>();
    threads.submit(Pool::ForceMerge, Box::new(move || held.recv().unwrap()));
    (0..1000).for_each(|_| threads.submit(Pool::ForceMerge, Box::new(|| ())));
    let pools = Pools::new(threads);
    assert_eq!(pools.admit(Pool::ForceMerge, || ()).await.unwrap_err().status(), Status::TooManyRequests);
    let (taken, ()) = tokio::join!(pools.run(Pool::ForceMerge, || 7), async { release.send(()).unwrap() });
    assert_eq!(taken, Ok(7));
    let load = pools.load(Pool::ForceMerge);
    assert_eq!((load.threads, load.queued, load.rejected), (1, 0, 1));
    assert!(load.completed > 1000);
}

#[test]
fn the_budget_refuses_what_does_not_fit_unless_it_is_alone() {
    let budget = MemoryBudget::new(100);
    let first = budget.reserve(60).unwrap();
    assert_eq!(budget.reserve(41).unwrap_err().status(), Status::TooManyRequests);
    drop(first);
    let mut alone = budget.reserve(90).unwrap();
    alone.grow(90).unwrap();
    assert!(budget.reserve(1).is_err());
}
