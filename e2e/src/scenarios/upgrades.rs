//! Changing the image, and revisions that fail.

use anyhow::{Result, ensure};

use crate::kubernetes::{Cluster, Namespace, PATIENCE};
use crate::progress::{eventually, throughout};

/// The usual image, and the build with newer wire and disk formats.
fn images(here: &Namespace<'_>) -> (String, String) {
    let image = &here.kubernetes.options.node_image;
    (image.clone(), format!("{image}-next"))
}

async fn check_all_run(logs: &Cluster<'_>, image: &str) -> Result<()> {
    let pods = logs.check_serving(3).await?;
    ensure!(pods.iter().all(|pod| pod.image == image), "not all of {pods:?} run {image}");
    Ok(())
}

pub(super) async fn upgrade(here: &Namespace<'_>) -> Result<()> {
    let (logs, (_, next)) = (here.start_three().await?, images(here));
    let index = logs.index("logs", 3, 1).await?;
    let (format, master) = (logs.overview().await?.format, logs.master().await?);

    let upgrade = async {
        logs.edit(&format!("image: '{next}'")).await?;
        logs.ready(3).await?;
        let (shown, used) = (here.status().await?.format, logs.overview().await?.format);
        ensure!(used > format && shown == used, "the format was {format}, is {used}, and shows as {shown}");
        Ok(())
    };
    let seen = index.without_failures(logs.watch(upgrade)).await?;
    seen.check_one_roll()?;
    seen.check_last(&master)?;
    check_all_run(&logs, &next).await
}

pub(super) async fn goes_back(here: &Namespace<'_>) -> Result<()> {
    let (logs, (old, next)) = (here.start_three().await?, images(here));
    let index = logs.index("logs", 3, 1).await?;
    let format = logs.overview().await?.format;

    let change_of_mind = async {
        logs.edit(&format!("image: '{next}'")).await?;
        eventually("a node of the newer build holds shards", PATIENCE, async || {
            let members = logs.overview().await?.members;
            ensure!(members.iter().any(|node| node.newest_format > format && node.copies > 0), "none does");
            Ok(())
        })
        .await?;
        logs.edit(&format!("image: '{old}'")).await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(change_of_mind)).await?.check_one_at_a_time()?;
    ensure!(logs.overview().await?.format == format, "the format was raised half-way");
    check_all_run(&logs, &old).await
}

pub(super) async fn refused_downgrade(here: &Namespace<'_>) -> Result<()> {
    let (old, next) = images(here);
    let logs = here.start(&format!("image: '{next}'"), &[("main", "count: 3")]).await?;
    let index = logs.index("logs", 3, 1).await?;
    eventually("the newest format is in use", 60, async || {
        let overview = logs.overview().await?;
        ensure!(overview.members.iter().all(|node| node.newest_format == overview.format), "{overview:?}");
        Ok(())
    })
    .await?;

    let downgrade = async {
        logs.edit(&format!("image: '{old}'")).await?;
        logs.waits_for("DowngradeRefused").await?;
        eventually("every node runs the newer build again", PATIENCE, async || check_all_run(&logs, &next).await)
            .await?;
        here.status().await?.check("Stalled", true)?;
        logs.edit(&format!("image: '{next}'")).await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(downgrade)).await?.check_only_one_touched()
}

/// First a revision that crashes, then one that never starts.
pub(super) async fn rollback(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start_three().await?;
    let index = logs.index("logs", 3, 1).await?;
    let (image, _) = images(here);

    let crash = async {
        logs.edit("config: {node.nonsense: 1}").await?;
        let message = logs.waits_for("RolledBack").await?;
        ensure!(message.contains("node.nonsense"), "the condition does not quote the node's error");
        eventually("the pod is back", PATIENCE, async || logs.check_serving(3).await).await?;
        throughout("the revision is not tried again", 8, async || logs.check_serving(3).await.map(drop)).await?;
        logs.edit("config: {node.nonsense: null}").await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(crash)).await?.check_only_one_touched()?;

    let never_start = async {
        logs.edit("updateStrategy: {rollbackAfter: 20s}").await?;
        logs.edit_set(
            "main",
            "podTemplate: {spec: {containers: [{name: skerry, image: 'missing:1', imagePullPolicy: Never}]}}",
        )
        .await?;
        logs.waits_for("RolledBack").await?;
        eventually("the pod is back", PATIENCE, async || check_all_run(&logs, &image).await).await
    };
    index.without_failures(logs.watch(never_start)).await?.check_only_one_touched()
}
