//! What `e2e/package` ships for Kubernetes, with nothing taken from the checkout.

use anyhow::Result;

use crate::kubernetes::Namespace;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The operator comes from `install.yaml` and then from its chart's archive, and a cluster outlasts the change.
pub(super) async fn run(here: &Namespace<'_>) -> Result<()> {
    let (kubernetes, folder) = (here.kubernetes, tempfile::tempdir()?);
    kubernetes.script("e2e/package").args(["--manifests", "--out"]).args([folder.path()]).await?;
    let file = |name: &str| [folder.path().join(name)];
    kubernetes.operator().uninstall().await?;

    let story = async {
        kubernetes.command("kubectl apply --server-side --filename").args(file("install.yaml")).await?;
        here.helm("install logs").args(file(&format!("skerry-{VERSION}.tgz"))).await?;
        here.connect().await
    };
    let logs = story.await;
    // The label leaves out the definitions.
    let remove = "kubectl delete --selector=app.kubernetes.io/name=skerry-operator --ignore-not-found --filename";
    kubernetes.command(remove).args(file("install.yaml")).await?;
    kubernetes.operator().disown_definitions().await?;
    let logs = logs?;

    let index = logs.index("logs", 3, 1).await?;
    let roll = async {
        let [chart] = file(&format!("skerry-operator-{VERSION}.tgz"));
        kubernetes.operator().install_from(&chart, "").await?;
        logs.restart("skc/logs", &here.pods().await?).await?;
        logs.ready(3).await
    };
    index.without_failures(logs.watch(roll)).await?.check_one_roll()
}
